"""The examples in the manual run, on a small network saved under the name that they use."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tailsense import datasets
from tailsense.cli import main

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/{name}.md" for name in ("own-network", "other-models", "architecture", "study"))]
)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(datasets.network("Net1"), "town.inp")
    text, names = (ROOT / page).read_text("utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
    assert capsys.readouterr().out
    for command in re.findall(r"^(?:\.venv/bin/)?tailsense (.*)$", text, re.MULTILINE):
        assert main(shlex.split(command)) == 0


@pytest.mark.parametrize("page", [ROOT / "README.md", *(ROOT / "docs").glob("*.md")], ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
