"""Papermill only warns of a parameter that the notebook does not have, and then runs with the default."""

import ast
import itertools
from collections.abc import Sequence

from tailsense.names import unknown


def check_parameters(cells: Sequence[str]) -> None:
    """`cells` is the code run so far. Papermill puts its values in a cell of its own, right after the defaults."""
    for defaults, cell in itertools.pairwise(cells):
        if cell.startswith("# Parameters\n") and (stray := sorted(_assigned(cell) - _assigned(defaults))):
            raise unknown("parameter", stray[0], _assigned(defaults))


def _assigned(cell: str) -> set[str]:
    names = (node for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}
