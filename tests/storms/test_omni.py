import numpy as np
import pandas as pd
import pytest

from omni_files import hour_line
from tailsense import InputError
from tailsense.storms import read_omni

FIRST = hour_line(2004, 366, 22)


@pytest.mark.parametrize("columns", [55, 57])
@pytest.mark.parametrize(("encoding", "newline"), [("ascii", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_values_times_and_missing_values(tmp_path, columns, encoding, newline):
    lines = [
        "# a note\n",
        hour_line(2005, 1, 0, dst=99999, speed="9999.", bx=999.9, by=999.9, bz=999.9, columns=columns),
        "\n",
        hour_line(2004, 366, 23, dst=-422, speed="999.", columns=columns),
    ]
    (path := tmp_path / "omni.dat").write_text("".join(lines), encoding, newline=newline)
    series = read_omni(path)
    assert list(series.index) == [pd.Timestamp("2004-12-31 23:00"), pd.Timestamp("2005-01-01")]
    assert series.iloc[0].to_dict() == {"Dst": -422, "V": 999, "Bx": 1.5, "By": -2.5, "Bz": 3.5}
    assert np.isnan(series.iloc[1]).all()
    assert read_omni(path, frame="gse").iloc[0].tolist() == [-422, 999, 1.5, 13, 14]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("# only a note\n", "no hours"),
        ("<html><body>404</body></html>", "web page"),
        (FIRST.replace(" ", ","), "line 1: .* 1 columns, expected 55 or more"),
        (FIRST + FIRST[:100], "line 2: .* expected 55, as on line 1"),
        (FIRST + hour_line(2004, 1, 0, columns=56), "line 2: .* 56 columns"),
        (FIRST + "\n" + hour_line(2004, 1, 0, bz="3,5"), "line 3: Bz must be a finite number, not '3,5'"),
        (FIRST + hour_line(2004, 1, 0, dst="nan"), "line 2: Dst must be"),
        (FIRST + hour_line(2003, 366, 0), "line 2: the first three"),
        (FIRST + hour_line(2004, 1, 24), "line 2: the first three"),
        (FIRST + FIRST, "line 2: this hour is in the file twice"),
        (hour_line(2004, 1, 0, bx=9999.99), "Bx is beyond 999.9"),
        (hour_line(2004, 1, 0, speed=-1), "speed"),
    ],
)
def test_what_is_not_omni_is_named_with_its_line(tmp_path, text, message):
    (path := tmp_path / "omni.dat").write_text(text)
    with pytest.raises(InputError, match=message):
        read_omni(path)
