"""What tailsense raises, and how it gives notice of something that it assumed."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_KEEPERS: ContextVar[tuple[list[str], ...]] = ContextVar("keepers", default=())


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the cause."""


class HydraulicsError(InputError):
    """EPANET could not solve the network to the end of the run."""


class StudyError(RuntimeError):
    """A cell of a study's notebook failed."""


class Notice(UserWarning):
    """The work went on, under an assumption or a defect that the reader of its result should know."""


def notify(message: str) -> None:
    for kept in _KEEPERS.get():
        kept.append(message)
    warnings.warn(message, Notice, stacklevel=3)


@contextmanager
def keeping_notices() -> Iterator[list[str]]:
    """A list that gets each notice of the block, which is still given as usual."""
    kept: list[str] = []
    token = _KEEPERS.set((*_KEEPERS.get(), kept))
    try:
        yield kept
    finally:
        _KEEPERS.reset(token)


def print_plainly() -> None:
    """Show warnings from here on as their message alone, without the file and line that raised them."""

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        print(f"{'notice' if category is Notice else 'warning'}: {message}", file=sys.stderr)

    warnings.simplefilter("always", Notice)
    warnings.showwarning = show
