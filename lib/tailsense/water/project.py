"""An open EPANET project, working on a private copy of the user's file."""

import ctypes
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from epanet import toolkit as en

from tailsense.arrays import Floats
from tailsense.errors import InputError
from tailsense.files import PathLike, decode, read_bytes

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

NetworkSource: TypeAlias = "PathLike | WaterNetworkModel"


@dataclass(frozen=True)
class Project:
    handle: Any
    name: str
    sha256: str
    folder: Path

    def node_values(self, code: int) -> Floats:
        return self._values(en.getnodevalues, en.NODECOUNT, code)

    def link_values(self, code: int) -> Floats:
        return self._values(en.getlinkvalues, en.LINKCOUNT, code)

    def _values(self, getter: Callable[..., None], counted: int, code: int) -> Floats:
        count = en.getcount(self.handle, counted)
        buffer = en.doubleArray(count)
        getter(self.handle, code, buffer)
        # Indexing the wrapper's array costs a Python call per element.
        return np.frombuffer((ctypes.c_double * count).from_address(int(buffer.this))).copy()

    def report(self) -> list[str]:
        """The lines that EPANET has written to its report so far."""
        copy = self.folder / "copy.rpt"
        en.copyreport(self.handle, str(copy))
        return _lines(copy)


@contextmanager
def open_project(source: NetworkSource) -> Iterator[Project]:
    """Open a file or a WNTR model. Everything that EPANET writes goes to a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="tailsense-") as scratch:
        folder = Path(scratch)
        copy, report = folder / "network.inp", folder / "network.rpt"
        if isinstance(source, str | os.PathLike):
            label, content = os.fspath(source), read_bytes(source)
        else:
            label, content = _export(source, copy)
        text = decode(content, label)
        # Without this option EPANET saves hydraulics in the working folder, or where the file tells it to.
        body = re.split(r"(?im)^[ \t]*\[END\]", text)[0]
        copy.write_text(f'{body}\n[OPTIONS]\nHYDRAULICS SAVE "{folder / "network.hyd"}"\n[END]\n', "utf-8")
        handle = en.createproject()
        try:
            try:
                en.open(handle, str(copy), str(report), "")
                en.openH(handle)  # EPANET looks at the network as a whole only here.
                en.closeH(handle)
            except Exception as error:  # The wrapper raises nothing narrower.
                en.close(handle)
                raise InputError(_refusal(label, text, _lines(report), str(error))) from None
            yield Project(handle, Path(label).name, hashlib.sha256(content).hexdigest(), folder)
        finally:
            en.deleteproject(handle)


def _export(model: "WaterNetworkModel", path: Path) -> tuple[str, bytes]:
    import wntr

    if not isinstance(model, wntr.network.WaterNetworkModel):
        raise InputError(f"a network is a path or a wntr WaterNetworkModel, not a {type(model).__name__}")
    wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
    # WNTR heads the file with its name and the time of writing, which would change the checksum.
    return model.name or "the WNTR model", re.sub(rb"\A(;.*\n)+", b"", path.read_bytes())


def _lines(report: Path) -> list[str]:
    return [line.strip() for line in report.read_text("utf-8", errors="replace").split("\n")]


def _refusal(label: str, text: str, report: list[str], summary: str) -> str:
    """EPANET's first complaint. It quotes the line at fault but does not number it."""
    errors = [k for k, line in enumerate(report) if re.match(r"Error (?!200)\d+", line)]
    if not errors:
        return f"{label}: EPANET refuses it: {summary}"
    complaint, quoted = report[errors[0]], "".join(report[errors[0] + 1 : errors[0] + 2])
    lines = [line.strip() for line in text.split("\n")]
    more = f" ({len(errors) - 1} more follow)" if len(errors) > 1 else ""
    if quoted and quoted in lines:
        # Of two equal lines that define one id, it is the second that EPANET objects to.
        number = len(lines) - lines[::-1].index(quoted) if "duplicate" in complaint else lines.index(quoted) + 1
        return f"{label}, line {number}: EPANET refuses it: {complaint} {' '.join(quoted.split())}{more}"
    return f"{label}: EPANET refuses it: {complaint}{more}"
