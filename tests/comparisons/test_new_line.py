"""The tutorial on a new line, done as a planner would: its files, and its three commands."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from tests.cases import unwrapped

PAGE = Path(__file__).parents[2] / "docs" / "tutorials" / "new-line.md"


def test_three_commands_appraise_a_tram(cli, tmp_path, monkeypatch):
    text = PAGE.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"(?s)```python\n(.*?)```", text)[1], {})
    Path("tram").mkdir()
    for name, rows in re.findall(r"(?s)`(tram/\S+)`\n\n```\w+\n(.*?)```", text):
        Path(name).write_text(rows)
    commands = re.findall(r"(?s)```sh\ntransiteq (.*?)```", text)
    runs = [cli(*shlex.split(command.replace("\\\n", ""))) for command in commands]
    assert [run.status for run in runs] == [0, 0, 0]
    for shown in re.findall(r"(?s)```console\n(.*?)```", text)[0].split("\n\n"):
        assert unwrapped(shown) in unwrapped(runs[-1].out)

    money = pd.read_csv("appraisal/money.csv").set_index("item")["amount"]
    vehicles, km = 2 * 5 * 18 / 60, 2 * 5 * 0.06 * 111.195
    assert money["operating cost"] == pytest.approx(-90 * vehicles - 4 * km, rel=1e-3)
    assert Path("appraisal/link_loads.geojson").is_file()
    assert "North → Centre" in Path("appraisal/report.html").read_text(encoding="utf-8")
