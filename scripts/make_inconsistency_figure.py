"""Draw docs/images/inconsistency.svg, the README's figure, from a solve of fictitious-2.

Usage: python scripts/make_inconsistency_figure.py [FILE]
"""

import sys
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import transiteq as te

VERMILION, BLUE, GREY = "#D55E00", "#0072B2", "#666666"
TITLES = {
    "store-and-forward": "The convex program\n(store-and-forward)",
    "boarding": "Transit: only those who wait pay\n(boarding)",
}


def draw_line(ax: Axes, result: te.Result) -> None:
    """Line L1, whose vehicles fill at stop 2, and what two of its riders pay there."""
    segments = result.segments.set_index(["line", "from_stop"])
    queue = segments.loc[("L1", "2"), "delay"]
    seated = result.routes.set_index("route").loc["1 > 3 > 4", "delay"]
    ax.plot([0, 1], [0, 0], color=GREY, linewidth=3)
    ax.plot([1, 2], [0, 0], color="black", linewidth=7)
    ax.text(1.5, -0.13, "L1 leaves full", ha="center", va="top")
    for x in range(3):
        ax.plot(x, 0, "o", color="white", markeredgecolor="black", markersize=19)
        ax.text(x, -0.005, str(x + 1), ha="center", va="center", weight="bold")
    wrong = VERMILION if seated > 0.05 else BLUE
    for y, start, words, minutes, colour in (
        (0.3, 0, "Already on board, passing stop 2", seated, wrong),
        (-0.5, 1, "Waiting for L1 at stop 2", queue, BLUE),
    ):
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 2}
        ax.annotate("", (2, y), (start, y), arrowprops=arrow)
        side = 1 if y > 0 else -1
        ax.text(2, y + 0.17 * side, words, ha="right", va="center", color=colour)
        charge = f"pays {minutes:.1f} min" if minutes > 0.05 else "pays nothing"
        bold = {"weight": "bold", "size": 15 if y > 0 else 11}
        ax.text(2, y + 0.42 * side, charge, ha="right", va="center", color=colour, **bold)
    ax.set(xlim=(-0.15, 2.15), ylim=(-1.1, 0.95))
    ax.set_title(TITLES[result.model], weight="bold", size=11)
    ax.set_axis_off()


def draw_flows(ax: Axes, result: te.Result) -> None:
    routes = result.routes
    bars = ax.barh(routes["route"], routes["flow"], 0.62, color=GREY)
    ax.bar_label(bars, fmt="%.0f", padding=3)
    ax.set(xlim=(0, 700), xlabel="Route flow (trips/h)")
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)


def main(path: Path) -> None:
    figure = Figure((8.6, 4.7), layout="constrained")
    panels = figure.subplots(2, 2, height_ratios=(1.6, 1), gridspec_kw={"wspace": 0.08})
    for (above, below), model in zip(panels.T, TITLES, strict=True):
        result = te.solve("fictitious-2", model)
        draw_line(above, result)
        draw_flows(below, result)
    with matplotlib.rc_context({"svg.hashsalt": "transiteq"}):
        bare = dict.fromkeys(("Creator", "Date", "Format", "Type")) if path.suffix == ".svg" else {}
        figure.savefig(path, metadata=bare)


if __name__ == "__main__":
    default = Path(__file__).parent.parent / "docs" / "images" / "inconsistency.svg"
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else default)
