"""The examples of the two pages on design questions run, and each gives a design."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tailsense import datasets
from tailsense.cli import main


@pytest.mark.parametrize("page", ["design-questions.md", "from-chama-or-wst.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    text, names = (Path(__file__).parents[2] / "docs" / page).read_text("utf-8"), {}
    monkeypatch.chdir(tmp_path)
    shutil.copy(datasets.network("Net1"), "town.inp")
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
        assert "design" not in names or names["design"].status == "optimal"
    commands = re.findall(r"^tailsense (\w+ \S+\.\w+ .*)$", text, re.MULTILINE)
    assert {main(shlex.split(command)) for command in commands} == {0}
