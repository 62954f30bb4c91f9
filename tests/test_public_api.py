"""Promises to users: every public name is documented, and stored folders keep opening."""

import dataclasses
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import transiteq as te
from transiteq.scenario.region._tables import EVERY

ROOT, STORED = Path(__file__).parent.parent, Path(__file__).parent / "stored" / "version-1"
REFERENCE = ROOT / "docs" / "reference"


@pytest.mark.parametrize("name", [name for name in te.__all__ if name != "__version__"])
def test_public_names_are_documented(name):
    assert getattr(te, name).__doc__
    assert re.search(rf"[`.]{name}\b", (REFERENCE / "api.md").read_text(encoding="utf-8"))


def test_every_setting_is_documented():
    for kind, page in (
        (te.Settings, "reference/settings.md"),
        (te.RoadSettings, "models/road.md"),
        (te.RegionSettings, "reference/regions.md"),
    ):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        assert [
            item.name for item in dataclasses.fields(kind) if f"`{item.name}`" not in text
        ] == []


def test_every_column_of_a_region_is_documented():
    text = (REFERENCE / "regions.md").read_text(encoding="utf-8")
    for name, schema in EVERY.items():
        row = re.search(rf"^\| `{name}` \|(.*)", text, re.MULTILINE)[1]
        assert set(schema.columns) <= set(re.findall(r"\w+", row)), name
        assert set(schema.required) == set(re.findall(r"\*\*(\w+)", row)), name


def test_links_between_pages_lead_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for link in re.findall(r"\]\((?!http)([\w./#-]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, link))
    assert broken == []


def test_a_stored_scenario_still_gives_its_stored_result():
    scenario, result = te.load(STORED / "scenario"), te.read_result(STORED / "result")
    assert te.check(scenario, STORED / "result", tol=1e-8)
    scenario = scenario.replace(route_search="cheapest")
    assert scenario.settings == te.Settings(**result.summary["settings"])
    again = te.solve(scenario, result.model)
    for name in ("routes", "segments", "sections", "pairs", "unassigned"):
        stored = getattr(result, name)
        assert getattr(again, name)[stored.columns].round(4).equals(stored.round(4)), name
    assert "Converged" in str(result)


def test_a_stored_road_scenario_still_gives_its_stored_result():
    result = te.read_result(STORED / "road-result")
    again = te.solve_road(te.load_road(STORED / "road-scenario"))
    assert again.links["flow"].tolist() == pytest.approx(result.links["flow"].tolist())
    assert "Converged" in str(result)


def test_a_stored_study_still_resumes(tmp_path):
    shutil.copytree(STORED / "study", tmp_path / "study")
    with pytest.warns(te.TransiteqWarning, match="goes on under it"):
        table = te.study(
            STORED / "scenario", {"theta": [0.5, 2]}, "boarding", out=tmp_path / "study", jobs=1
        )
    assert table["status"].tolist() == ["converged"] * 2
    then, now = (pd.read_csv(folder / "study" / "study.csv") for folder in (STORED, tmp_path))
    pd.testing.assert_frame_equal(then, now.head(1), check_exact=True)
    released = te.solve(te.load(STORED / "scenario", theta=2, route_search="cheapest"), "boarding")
    assert table["transfers"][1] == pytest.approx(released.summary["transfers"])


def test_the_folders_of_version_2_still_give_their_results(tmp_path):
    stored = STORED.with_name("version-2")
    scenario, result = te.load(stored / "scenario"), te.read_result(stored / "result")
    assert te.check(scenario, stored / "result", tol=1e-8)
    again = te.solve(scenario, result.model)
    for name in ("routes", "segments", "pairs", "line_totals", "transfers", "class_totals"):
        then = result.table(name)
        pd.testing.assert_frame_equal(
            again.table(name)[then.columns], then, check_dtype=False, atol=1e-5
        )
    assert te.diff(stored / "result", again).gain == pytest.approx(0, abs=1e-4)
    road = te.solve_road(stored / "road-scenario").links["vehicles"]
    assert road.tolist() == pytest.approx(
        te.read_result(stored / "road-result").links["vehicles"].tolist()
    )
    shutil.copytree(stored / "study", tmp_path / "study")
    table = te.study(scenario, {"theta": [0.5, 2]}, "boarding", out=tmp_path / "study", jobs=1)
    assert table["seconds"][0] == pytest.approx(
        pd.read_csv(stored / "study" / "study.csv")["seconds"][0], rel=1e-12
    )
