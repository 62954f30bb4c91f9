"""The report of one result, and its map."""

import html
import json
import re

import pandas as pd
import pytest

import transiteq as te
from tests.browser import found_in_chromium
from tests.cases import BOARDING, SF, scenario
from tests.names import LINES, STOPS, oddly_named
from transiteq._models import MODELS
from transiteq.report.maps import change_map

# Points at a stop and at each side of a link, then zooms, drags and resets, as a reader would.
PROBE = """<pre id="found"></pre><script>onload = async () => {
  const map = document.querySelector(".map"), svg = map.querySelector("svg"), found = {};
  const tick = () => new Promise(done => setTimeout(done, 20));
  const dots = () => [...map.querySelector(".dots").getAttribute("d")
    .matchAll(/M(\\S+) (\\S+?)a/g)].map(m => [+m[1] + 2, +m[2]]).sort((a, b) => a[0] - b[0]);
  const send = async (Kind, type, [x, y], more) => {
    const box = svg.getBoundingClientRect();
    svg.dispatchEvent(new Kind(type, {clientX: box.left + x, clientY: box.top + y, ...more}));
    await tick();
  };
  const point = async at => {
    await send(PointerEvent, "pointermove", at);
    const tip = map.querySelector(".tip");
    return tip.hidden ? null : tip.textContent;
  };
  await tick();
  const [a, b] = found.before = dots(), middle = (a[0] + b[0]) / 2;
  found.names = [...svg.querySelectorAll("text")].map(text => text.textContent);
  found.tips = [await point(b), await point([middle, a[1] + 3]), await point([middle, a[1] - 3]),
    await point([middle, a[1] - 80])];
  const bar = map.querySelector(".scale");
  found.km = parseFloat(bar.textContent) * (b[0] - a[0]) / parseFloat(bar.style.width);
  await send(WheelEvent, "wheel", b, {deltaY: -200});
  found.zoomed = [+map.dataset.zoom, dots()];
  await send(PointerEvent, "pointerdown", [200, 100]);
  await send(PointerEvent, "pointermove", [230, 100]);
  await send(PointerEvent, "pointerup", [230, 100]);
  found.dragged = dots();
  map.querySelector("button[value='0']").click();
  await tick();
  found.reset = dots();
  found.fetched = performance.getEntriesByType("resource").length;
  found.injected = document.querySelectorAll("b, i").length;
  document.getElementById("found").textContent = JSON.stringify(found);
};</script>"""


def corridor(places=50):
    """West to east. 600 want the 500 places from B, where 200 are on board already."""
    names = ["</script><b>Ash</b>", "Birch", "Cedar"]
    return scenario(
        {"east": (10, places, "A 10 B 10 C"), "west": (10, 100, "C 10 B 10 A")},
        [("A", "C", 200), ("B", "C", 400), ("B", "A", 50)],
        stops=pd.DataFrame({"stop": [*"ABC"], "name": names, "lat": 0, "lon": [0, 0.1, 0.2]}),
        give_up=60,
    )


def words(page):
    page = re.sub(r"<(script|style|svg).*?</\1>", "", page, flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def map_data(page):
    return json.loads(re.search(r'application/json">(.*?)</script>', page, re.S)[1])


def test_solve_exports_a_report_whose_figures_are_those_by_hand(cli, tmp_path):
    """A quarter of B's riders give up, so exp(θ(60 − d)) = 3 and d = 51.07."""
    corridor().save(tmp_path / "in")
    out = tmp_path / "out"
    assert not cli(
        "solve", tmp_path / "in", "--model", BOARDING, "--export", "html", "--out", out
    ).status
    page = (out / "report.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)</h2>", page) == [
        *("Findings", "Map", "Fullest lines", "Where riders are left behind", "Operator"),
        *("Load profiles", "Certificate", "Settings"),
    ]
    for said in [
        "550 trips/h made, of 650",
        "6.7 vehicles in service",
        "445 vehicle-km/h",
        "full on 1 segment, of 1 line: east.",
        "east Birch Cedar 500 100% 500",
        "Birch 350 43.8 15,32",
        "Birch Cedar 400 100",
        "Costs need cost_per_hour",
    ]:
        assert said in words(page)
    assert not re.search(r"https?:|<img| src=", page)
    assert words(te.read_result(out).to_html()) == words(page)
    assert not cli("solve", tmp_path / "in", "--out", out).status
    assert not (out / "report.html").exists()


def test_widths_are_in_proportion_to_loads_and_to_changes():
    before, after = (te.solve(corridor(places), BOARDING) for places in (50, 55))
    widths = sorted(link[2] for link in map_data(before.to_html())["links"])
    assert [500 * w / widths[-1] for w in widths] == pytest.approx([0, 50, 200, 500], abs=0.5)
    links = map_data(change_map(before, after).svg)["links"]
    assert [link[3:] for link in links if link[2]] == [
        [2, ["500 to 550 (+50) riders/h", "east: 500 to 550 (+50)"]]
    ]


def test_the_map_pans_zooms_and_names_what_is_under_the_pointer(tmp_path):
    found = found_in_chromium(te.solve(corridor(), BOARDING).to_html() + PROBE, tmp_path)
    ash = "</script><b>Ash</b>"
    assert sorted(found["names"]) == [ash, "Birch", "Cedar"]
    assert (found["fetched"], found["injected"]) == (0, 0)
    stop, south, north, nothing = found["tips"]
    assert stop.startswith("Birch\n350 board and 0 alight\n15,32")
    assert south == f"{ash}\u200e → Birch\n200 riders/h\neast: 200, 40% full"
    assert north == f"Birch\u200e → {ash}\n50 riders/h\nwest: 50, 5% full"
    assert nothing is None
    assert found["km"] == pytest.approx(11.12, rel=0.01)
    (zoom, (zoomed,)), (dragged,) = found["zoomed"], found["dragged"]
    assert zoom == pytest.approx(1.948, abs=0.01)
    assert zoomed == pytest.approx(found["before"][1], abs=1.5)
    assert dragged == pytest.approx([zoomed[0] + 30, zoomed[1]], abs=0.2)
    assert found["reset"] == found["before"]


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_a_report_with_names_as_typed(model):
    page = te.solve(oddly_named().replace(give_up=90, demand_factor=0.9), model).to_html()
    assert not re.search(r"\bnan\b|\binf\b", words(page) + json.dumps(map_data(page)))
    assert all(line in words(page) for line in LINES.values())
    assert {stop[3][0] for stop in map_data(page)["stops"]} == set(STOPS.values())
    assert page.count("<script") == 2


def test_store_and_forward_counts_those_on_board_among_the_delayed():
    assert "those on board too. stop" in words(page := te.solve(corridor(), SF).to_html())
    assert "Birch 550 " in words(page)


def test_a_run_without_a_solution_has_no_totals_and_no_map():
    with pytest.raises(te.NoSolutionError) as failure:
        te.solve("captive-riders", BOARDING)
    page = failure.value.result.to_html()
    assert "boarding has no" in page
    assert re.findall("<h2>(.*?)</h2>", page) == ["Findings", "Certificate", "Settings"]


def test_a_road_result_has_a_page_of_its_tables():
    assert "total time" in words(te.solve_road("braess").to_html())
