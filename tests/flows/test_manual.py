import re
from pathlib import Path


def test_the_examples_of_flows_and_storms_run():
    page, names = Path(__file__).parents[2] / "docs" / "flows-and-storms.md", {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(block, names)
    assert names["plan"].status == names["model"].status == "optimal"
    assert names["plan"].shadow_price > 0
