import pytest

import tailsense as ts
from small_networks import LINE, save

HOSTILE = {"A": "<script>alert(1)</script>", "B": "$x^$", "C": "=1+1", "R": "a_b&c'><b>"}


@pytest.fixture
def hostile(tmp_path):
    """The line of two consumers, under ids and a title that HTML, Matplotlib or a spreadsheet might act on."""
    lines = [" ".join(HOSTILE.get(word, word) for word in line.split(" ")) for line in LINE.split("\n")]
    lines[1] = '</title><img src="missing.png" onerror="alert(2)">'
    path = save(tmp_path, "\n".join(lines), "town.inp")
    return path, ts.simulate(path, "td"), HOSTILE
