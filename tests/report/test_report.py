import html
import re
from xml.etree import ElementTree

import pandas as pd
import pytest

import transiteq as te
from tests.browser import found_in_chromium
from tests.names import LINES, STOPS, oddly_named
from tests.networks import random_scenario
from transiteq._display import as_html, in_reading_order
from transiteq.report._page import Plot, Section, paragraphs
from transiteq.results._files import REPORT_MARK

# Opens the page in a frame of each width, since Chromium's own window has a least width.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre id="found"></pre>
<iframe width="1280" srcdoc="PAGE"></iframe><iframe width="360" srcdoc="PAGE"></iframe>
<script>onload = () => { found.textContent = JSON.stringify([...Array(2).keys()].map(i => {
  const page = frames[i].document, all = query => [...page.querySelectorAll(query)];
  all("details").forEach(folded => folded.open = true);
  const cut = text => {
    const a = text.getBoundingClientRect(), b = text.ownerSVGElement.getBoundingClientRect();
    return a.left < b.left - 3 || a.right > b.right + 3 || a.top < b.top - 3
      || a.bottom > b.bottom + 3;
  };
  return {
    spill: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    fetched: frames[i].performance.getEntriesByType("resource").length,
    widths: all("svg").map(svg => svg.getBoundingClientRect().width),
    cut: all("svg text").filter(cut).map(text => text.textContent),
    drawn: all("svg text").map(text => text.textContent).join("|"),
    injected: all("script, b, i").length,
  };
})); };</script>"""


def sections(page):
    return re.findall(r"<h2>(.*?)</h2>", page)


def drawings(page):
    return "".join(re.findall(r"<svg.*?</svg>", page, flags=re.S))


@pytest.fixture(scope="module")
def odd():
    return te.compare(oddly_named()).to_html()


def test_compare_out_writes_one_page_with_every_part(cli, tmp_path):
    assert cli("compare", "--out", tmp_path).status == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert REPORT_MARK in page[:1000]
    assert sections(page) == [
        *("Who pays", "Findings", "Network", "Load profiles", "Multipliers", "Occupancy"),
        *("Convergence", "Tables", "Certificates", "Settings"),
    ]
    assert page.index("1,868 passenger-minutes") < page.index("<svg")
    assert all(f"Line L{i}" in page for i in range(1, 6))
    assert not re.search(r"https?:|<script|<img| src=", page)
    ids = re.findall(r' id="(.*?)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]*)', page)) <= set(ids)


def test_the_report_defines_its_models_shows_the_note_and_draws_one_map_of_occupancy():
    page = te.compare("fictitious-2", ["store-and-forward", "boarding"]).to_html()
    opening = page[: page.index("<h2>Findings")]
    assert "riders pay only where they board" in opening
    assert "202 on board pay 9.3 min" in opening
    assert te.load("fictitious-2").note.split("\n")[0][:30] in html.unescape(opening)
    assert page.count(">Occupancy under") == page.count(">boarding against store-and-forward<") == 1


def test_a_profile_is_drawn_to_scale_with_its_counts():
    counts = pd.DataFrame({"line": ["L1"], "from_stop": ["1"], "to_stop": ["2"], "load": [250]})
    page = te.compare("fictitious-2", "store-and-forward", observed=counts).to_html()
    assert "Fit to observed loads" in page
    svg = ElementTree.fromstring(re.search(r'<svg[^>]*"Line L1:.*?</svg>', page)[0])
    frame, load, capacity = [p.get("d") for p in svg.iter("path") if p.get("fill") == "none"][:3]
    zero, full = (float(re.search(r"V([\d.]+)", d)[1]) for d in (frame, capacity))
    heights = [*re.findall(r"V([\d.]+)", load), svg.find("circle").get("cy")]
    drawn = [500 * (zero - float(y)) / (zero - full) for y in heights]
    assert drawn == pytest.approx([403.18, 500, 250], abs=0.5)


def test_a_failed_method_is_reported_but_not_drawn():
    page = te.compare("captive-riders", ["boarding", "store-and-forward"]).to_html()
    before, after = page.split("<h2>Convergence")
    assert "boarding has no" in before
    assert ">boarding" not in drawings(before)
    assert "(no-solution)" in drawings(after)
    assert "FAILS" in after
    alone = te.compare("captive-riders", "boarding").to_html()
    assert sections(alone) == ["Findings", "Convergence", "Certificates", "Settings"]


def test_models_without_delays_on_lines_without_limits():
    scenario = te.load("fictitious-2")
    scenario = scenario.replace(lines=scenario.lines.assign(vehicle_capacity=None))
    page = te.compare(scenario, "optimal-strategies").to_html()
    assert not {"Multipliers", "Who pays", "Occupancy"} & set(sections(page))
    assert "(no capacity limit)" in page


def test_loops_overloads_and_infinite_delays_leave_no_nan():
    methods = ["effective-frequency", "effective-frequency:two-stage", "optimal-strategies"]
    for scenario in (te.load("fictitious-2"), random_scenario(3)):
        page = te.compare(scenario, methods).to_html()
        assert "over capacity" in drawings(page)
        assert not re.search(r"nan|inf\b", drawings(page))


def test_another_kind_of_comparison_gives_its_own_sections():
    comparison = te.compare("fictitious-1", "boarding")
    plot = Plot("A <caption>", lambda ax: ax.set_xlabel("mine"))
    comparison._report_sections = lambda: [Section("Links", "Words.", [plot])]
    page = comparison.to_html()
    assert sections(page)[1:4] == ["Findings", "Links", "Convergence"]
    assert ">mine</text>" in page
    assert "A &lt;caption&gt;" in page


def test_chromium_shows_it_whole_on_a_wide_and_a_narrow_screen(odd, tmp_path):
    screens = found_in_chromium(PROBE.replace("PAGE", html.escape(odd)), tmp_path)
    for screen, least in zip(screens, (500, 300), strict=True):
        assert (screen["spill"], screen["fetched"], screen["injected"]) == (0, 0, 0)
        assert len(screen["widths"]) == odd.count("<svg")
        assert min(screen["widths"]) > least
        assert screen["cut"] == []
        assert all(name in screen["drawn"] for name in [*STOPS.values(), *LINES.values()])


def test_a_table_in_the_note_keeps_its_layout():
    assert as_html(paragraphs("Two\nlines.\n\n  a   <b>\n  cc  1")) == (
        "<p>Two lines.</p>\n<pre>  a   &lt;b&gt;\n  cc  1</pre>"
    )


def test_an_arrow_between_hebrew_names_keeps_its_direction():
    assert in_reading_order("אב, גד → הו") == "אב, גד\u200e → הו"
    assert in_reading_order("A → B") == "A → B"


def test_results_render_in_a_notebook_with_names_as_typed():
    comparison = te.compare(oddly_named(), ["store-and-forward", "boarding"])
    for shown in (comparison, comparison["boarding:newton"]):
        page = shown._repr_html_()
        assert "<table>" in page
        assert "mathjax_ignore" in page
        for name in [*STOPS.values(), *LINES.values()]:
            assert html.escape(name) in page
            assert name in str(shown)


def test_stuttgart_has_every_line_in_under_5_mb(data):
    scenario = te.load(data / "scenarios" / "stuttgart")
    busiest = scenario.demand.nlargest(3000, "trips")  # the page's size follows the lines alone
    methods = ["store-and-forward", "boarding"]
    page = te.compare(scenario.replace(demand=busiest), methods).to_html()
    assert page.count("load against capacity") == len(scenario.lines)
    assert len(page.encode()) < 5e6
