import pandas as pd
import pytest

import tailsense as ts
from random_tables import dense_table


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(text, name="t.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return name

    return save


def test_each_kind_of_file(saved):
    pd.DataFrame({"Node": ["007", "NA"]}).to_excel("candidates.xlsx", index=False)
    rules = ts.read_rules(
        costs=saved("Quotes\n\nSENSOR;Cost\n007;1,5\nNA;2\n007;1,5\n", "costs.csv"),
        groups=saved("Zone,Junction,Min,Max\nup,007,,\ndown,NA,,0\nup,NA,1,2\n", "groups.csv"),
        candidates="candidates.xlsx",
        existing=saved(" a b \n\nc\n", "existing.txt"),
        forbidden=["d"],
        budget=3,
    )
    assert rules == ts.Rules(
        costs={"007": 1.5, "NA": 2}, groups=[ts.Group("up", ["007", "NA"], 1, 2), ts.Group("down", ["NA"], 0, 0)],
        candidates=["007", "NA"], existing=["a b", "c"], forbidden=["d"], budget=3,
    )  # fmt: skip


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("costs", "Location,Cost\nn0,1\nn0,2\n", "line 3: an earlier line gives another Cost"),
        ("costs", "Location,Cost\nn0,-1\n", "line 2: Cost must be 0 or more"),
        ("costs", "Location,Cost\nn0,1\nn11,1\n", "line 3: unknown location 'n11'; did you mean 'n1'"),
        ("forbidden", "Location\n\nn11\n", "line 3: unknown location 'n11'"),
        ("groups", "Group,Location,At most\na,n0,1\na,n1,2\n", "line 3: an earlier line gives another At most"),
        ("groups", "Group,Location,At most\na,n0,1.5\n", "line 2: At most must be a whole number"),
        ("groups", "Group,Location,At most\na,n0,1\nb,n1,\n", "line 3: group 'b' has neither"),
    ],
)
def test_a_bad_line_is_named(saved, kind, text, message):
    with pytest.raises(ts.InputError, match=f"t.csv, {message}"):
        ts.place(dense_table([[1, 2]], [3]), 1, rules=ts.read_rules(**{kind: saved(text)}))


def test_probabilities_by_id_and_by_category(saved):
    assert ts.read_detection(saved("node;probability\nb;0,25\n")) == {"b": 0.25}
    saved("1 0.25\r\n2 1\r\n", "t.imperfectsc")
    assert ts.read_detection(saved("2 1\n\n1 2\n", "t.imperfectjc")) == {"2": 0.25, "1": 1}
    assert ts.read_detection("t.imperfectjc", nodemap=saved("1 a\n2 b\n", "t.nodemap")) == {"b": 0.25, "a": 1}
    with pytest.raises(ts.InputError, match="line 2: Probability must be at most 1"):
        ts.read_detection(saved("Location,Probability\na,90\n"))


@pytest.mark.parametrize(
    ("classes", "nodes", "message"),
    [
        ("1 25\n", "1 1\n", "imperfectsc, line 1: the probability must lie between"),
        ("1 0.5\n", "1 1\n2 3\n", "imperfectjc, line 2: category 3 is not in"),
        ("1 0.5\n", "1 1\n9 1\n", "line 2: '9' is not a node index of t.nodemap"),
        ("1 0.5\n2 1\n", "1 1\n1 2\n", "line 2: an earlier line gives 1 another value"),
        ("1 0.5\n", "1\n", "line 1: expected `node-index category`"),
    ],
)
def test_a_bad_line_of_the_toolkits_files_is_named(saved, classes, nodes, message):
    saved(classes, "t.imperfectsc")
    with pytest.raises(ts.InputError, match=message):
        ts.read_detection(saved(nodes, "t.imperfectjc"), nodemap=saved("1 a\n2 b\n", "t.nodemap"))
