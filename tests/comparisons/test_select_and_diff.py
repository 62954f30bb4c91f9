import pandas as pd
import pytest

import transiteq as te
from tests.cases import BOARDING, flows, scenario, unwrapped
from tests.names import oddly_named
from tests.networks import random_scenario, with_classes


def test_riders_of_a_common_line_are_selected_by_its_share():
    result = te.solve("fictitious-2", BOARDING)
    h, chosen = flows(result), te.select(result, segment=("L1", "2", "3"))
    assert chosen.pairs["trips"].tolist() == pytest.approx([h["1 > 3 > 4"], h["2 > 3"] / 2])
    through = h["1 > 3 > 4"]
    assert chosen.segments["load"].tolist() == pytest.approx([through, 500, 0, through, 0, 0, 0])
    assert te.select(result, line="L1").trips == pytest.approx(500 - h["1 > 4"] + h["2 > 3"] / 2)
    assert te.select(result, stop="2").trips == pytest.approx(600 + h["1 > 2 > 4"])


@pytest.mark.parametrize("model", [BOARDING, "bpr-equilibrium"])
def test_a_selected_segment_keeps_its_whole_load(model, tmp_path):
    result = te.solve(with_classes(random_scenario(5, 3)), model)
    result.save(tmp_path)
    segments = result.segments
    for line in segments["line"].unique()[:4]:
        loads, own = te.select(tmp_path, line=line).segments["load"], segments["line"] == line
        assert loads[own].tolist() == pytest.approx(segments["load"][own].tolist())
        assert (loads <= segments["load"] + 1e-9).all()


def test_select_reads_odd_names_and_version_1(tmp_path, request):
    stops = {"1": "a > b", "2": '"x" ~ y', "3": "c>d", "4": "~", "5": "e"}
    odd, plain = te.solve(oddly_named(stops, {})), te.solve("fictitious-2")
    assert te.select(odd, line="L2").trips == pytest.approx(te.select(plain, line="L2").trips)
    stored = request.config.rootpath / "tests" / "stored" / "version-1" / "result"
    assert te.select(stored, line="L1").segments["share"][:2].tolist() == pytest.approx([1, 1])
    assert te.diff(stored, stored).gain == 0


def test_the_select_command_writes_its_own_folder_only(cli, tmp_path):
    te.solve("fictitious-2").save(result := tmp_path / "result")
    run = cli("select", result, "--segment", "L1", "2", "3", "--out", tmp_path / "chosen")
    assert "500.00 trips/h of 2 pairs ride L1 from 2 to 3" in run.out
    assert pd.read_csv(tmp_path / "chosen" / "pairs.csv")["trips"].sum() == pytest.approx(500)
    for options, message in (
        (("--line", "L1", "--out", result), "would be overwritten"),
        (("--line", "L11"), "Did you mean 'L1'"),
        (("--segment", "L1", "1", "3"), "no segment"),
        ((), "exactly one"),
    ):
        run = cli("select", result, *options)
        assert (run.status, message in run.err) == (2, True)
    with pytest.raises(te.InputError, match="follows routes"):
        te.select(te.solve("fictitious-2", "optimal-strategies"), line="L1")


def before_and_after(model="logit"):
    lines, trips = (
        {"bus": (6, None, "A 20 B 5 C")},
        [("A", "B", 100), ("B", "C", 40), ("C", "A", 7)],
    )
    more = lines | {"metro": (12, None, "A 8 B"), "back": (6, None, "C 9 A")}
    return te.solve(scenario(lines, trips, name="now"), model), te.solve(
        scenario(more, trips, name="<b>new</b>"), model
    )


@pytest.mark.parametrize("model", ["logit", "optimal-strategies"])
def test_a_new_line_saves_its_riders_what_it_should(model):
    found = te.diff(*before_and_after(model))
    assert found.gain == pytest.approx(100 * (25 - 10.5))
    assert found.gains["gain_per_trip"].tolist() == pytest.approx([14.5, 0])
    assert found.line_totals["change"].tolist() == pytest.approx([-100, 100, 7])
    assert found.segments["load_before"].tolist() == pytest.approx([100, 40, 0, 0])
    assert "7.0 trips/h gain a route" in unwrapped(found)


def test_gains_are_by_class_and_other_settings_are_pointed_out():
    network = with_classes(random_scenario(5, 3))
    found = te.diff(te.solve(network), te.solve(network.replace(alpha=0.4)))
    assert set(found.gains["user_class"]) == {"work", "school"}
    assert found.gains["gain"].sum() == pytest.approx(found.gain)
    assert "also differ in alpha" in unwrapped(found)
    with pytest.raises(te.InputError, match="same model"):
        te.diff(te.solve(network), te.solve(network, "all-or-nothing"))


def test_the_diff_command_draws_a_map_from_folders_alone(cli, tmp_path):
    for name, result in zip("ab", before_and_after(), strict=True):
        result.save(tmp_path / name)
    for _ in range(2):
        run = cli("diff", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "diff")
        assert (run.status, "Riders gain 1,450" in run.out) == (0, True)
    page = (tmp_path / "diff" / "report.html").read_text(encoding="utf-8")
    assert "Change in load" in page
    assert "<b>new" not in page
    assert cli("diff", tmp_path / "a", tmp_path / "diff").status == 2


def test_select_takes_a_group_and_a_stops_name(tmp_path):
    lines = {"up": (6, 99, "A 5 B"), "down": (6, 99, "B 5 A"), "on": (6, 99, "B 5 C")}
    town = scenario(lines, [("A", "C", 10), ("B", "A", 20), ("B", "C", 40)]).edit(
        lines={"line": ["up", "down"], "group": "7"}, stops={"stop": "A", "name": "Abbey"}
    )
    te.solve(town, "logit").save(tmp_path)
    assert te.select(tmp_path, line="7").trips == pytest.approx(30)
    assert te.select(tmp_path, stop="Abbey").trips == pytest.approx(30)
    assert te.select(tmp_path, segment=("7", "B", "Abbey")).trips == pytest.approx(20)
    with pytest.raises(te.InputError, match="Did you mean 'Abbey'"):
        te.select(tmp_path, stop="Abey")
