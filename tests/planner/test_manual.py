import re
from pathlib import Path


def test_the_example_in_the_manual_runs(capsys):
    manual = (Path(__file__).parents[2] / "docs" / "planner.md").read_text()
    (example,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    exec(example, {})
    assert capsys.readouterr().out.startswith("Arrivals after 74 s")
