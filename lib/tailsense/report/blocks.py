"""The parts of a report, each of which can be HTML or the output of a notebook's cell. All text is escaped here."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, Protocol

import matplotlib as mpl
from matplotlib.figure import Figure

# Jupyter would typeset an id between dollar signs.
_IN_NOTEBOOK = '<div class="tex2jax_ignore mathjax_ignore">{}</div>'


class Block(Protocol):
    def html(self) -> str: ...

    def outputs(self) -> list[dict[str, Any]]:
        """For a notebook, by MIME type."""


@dataclass(frozen=True)
class Text:
    text: str
    lead: bool = False

    def html(self) -> str:
        return f"<p><strong>{escape(self.text)}</strong></p>" if self.lead else f"<p>{escape(self.text)}</p>"

    def outputs(self) -> list[dict[str, Any]]:
        return _written(self, self.text)


@dataclass(frozen=True)
class Bullets:
    heading: str
    items: Sequence[str]

    def html(self) -> str:
        return f"<h3>{escape(self.heading)}</h3><ul>{''.join(f'<li>{escape(item)}</li>' for item in self.items)}</ul>"

    def outputs(self) -> list[dict[str, Any]]:
        return _written(self, "\n- ".join([self.heading, *self.items]))


@dataclass(frozen=True)
class Facts:
    heading: str
    facts: Mapping[str, str]

    def html(self) -> str:
        rows = "".join(f'<tr><th scope="row">{escape(k)}</th><td>{escape(v)}</td></tr>' for k, v in self.facts.items())
        return f'<h3>{escape(self.heading)}</h3><table class="facts">{rows}</table>'

    def outputs(self) -> list[dict[str, Any]]:
        return _written(self, "\n".join([self.heading, *(f"{name}: {fact}" for name, fact in self.facts.items())]))


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Mapping[str, Sequence[str]]
    words: Sequence[str] = ()
    """The columns that are not figures."""
    folded: bool = False

    def html(self) -> str:
        kinds = ["" if name in self.words else ' class="figure"' for name in self.columns]

        def row(tag: str, cells: Sequence[str]) -> str:
            return "".join(f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))

        body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in zip(*self.columns.values(), strict=True))
        table = f"<thead><tr>{row('th', list(self.columns))}</tr></thead><tbody>{body}</tbody>"
        if self.folded:
            return f"<details><summary>{escape(self.caption)}</summary><table>{table}</table></details>"
        return f'<div class="wide"><table><caption>{escape(self.caption)}</caption>{table}</table></div>'

    def outputs(self) -> list[dict[str, Any]]:
        rows = [list(self.columns), *zip(*self.columns.values(), strict=True)]
        return _written(self, "\n".join([self.caption, *(" | ".join(row) for row in rows)]))


@dataclass(frozen=True)
class Chart:
    figure: Figure
    caption: str

    def html(self) -> str:
        image = f'<img src="data:image/svg+xml;base64,{self._encoded("svg")}" alt="{escape(self.caption)}">'
        return f"<figure>{image}<figcaption>{escape(self.caption)}</figcaption></figure>"

    def outputs(self) -> list[dict[str, Any]]:
        return [{"image/png": self._encoded("png"), "text/plain": "<figure>"}, *Text(self.caption).outputs()]

    def _encoded(self, kind: str) -> str:
        # Without a date and random ids, the same findings give the same file.
        with mpl.rc_context({"svg.hashsalt": "tailsense"}):
            self.figure.savefig(buffer := io.BytesIO(), format=kind, dpi=90, metadata={"Date": None})
        return base64.b64encode(buffer.getvalue()).decode()


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    def _ipython_display_(self) -> None:
        from IPython.display import publish_display_data

        for block in self.blocks:
            for output in block.outputs():
                publish_display_data(output)  # type: ignore[no-untyped-call]


def _written(block: Block, plain: str) -> list[dict[str, Any]]:
    return [{"text/html": _IN_NOTEBOOK.format(block.html()), "text/plain": plain}]
