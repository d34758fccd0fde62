"""What a notebook leaves behind: its figures, tables, claims, parameters and package versions."""

import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from tailsense.errors import print_plainly
from tailsense.files import PathLike, replacing

_PACKAGES = ("tailsense", "numpy", "scipy", "numba", "pandas", "cvxpy", "pyscipopt", "highspy", "owa-epanet", "wntr")


class Record:
    """Writes to one folder. Each method hands back what it was given, for the notebook to show."""

    def __init__(self, folder: PathLike, **parameters: Any) -> None:
        self._folder = Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        self._claims: dict[str, tuple[str, str, str]] = {}
        self.versions = {"python": platform.python_version()} | {name: metadata.version(name) for name in _PACKAGES}
        with replacing(self._folder / "run.json") as path:
            path.write_text(json.dumps({"parameters": parameters, "versions": self.versions}, indent=2) + "\n")
        print_plainly()

    def figure(self, name: str, figure: Figure) -> Figure:
        for suffix in ("png", "pdf"):
            with replacing(self._folder / f"{name}.{suffix}") as path:
                figure.savefig(path, dpi=150)
        return figure

    def table(self, name: str, table: pd.DataFrame, decimals: int = 1) -> pd.DataFrame:
        """The CSV keeps every digit; the LaTeX and the table that comes back are rounded."""
        with replacing(self._folder / f"{name}.csv") as path:
            table.to_csv(path, float_format="%.10g")
        with replacing(self._folder / f"{name}.tex") as path:
            table.to_latex(path, float_format=f"%.{decimals}f", escape=True, na_rep="--")
        return table.round(decimals)

    def claim(self, claim: str, paper: object, ours: object, verdict: str) -> None:
        self._claims[claim] = (str(paper), str(ours), verdict)

    def claims(self) -> pd.DataFrame:
        table = pd.DataFrame.from_dict(self._claims, orient="index", columns=["paper", "ours", "verdict"])
        return self.table("claims", table.rename_axis("claim"))


def reproduced(holds: object, otherwise: str) -> str:
    """The verdict on a claim that our run can confirm. `otherwise` says why it would not."""
    return "reproduced" if holds else f"differs: {otherwise}"


def improved(holds: object, otherwise: str) -> str:
    """The verdict on a result that our run set out to better."""
    return "improved" if holds else f"differs: {otherwise}"


def not_comparable(because: str) -> str:
    return f"not comparable: {because}"
