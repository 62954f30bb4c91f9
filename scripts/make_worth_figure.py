"""Draw docs/images/worth.svg: what a place saves the riders of santiago-metro, by multiplier."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

import transiteq as te

if __name__ == "__main__":
    figure, metro = Figure((9, 4), layout="constrained"), te.load("santiago-metro")
    for ax, model in zip(figure.subplots(1, 2), ("boarding", "effective-frequency"), strict=True):
        te.sensitivity(metro, model).plot(ax)
    with matplotlib.rc_context({"svg.hashsalt": "transiteq"}):
        path = Path(__file__).parent.parent / "docs" / "images" / "worth.svg"
        figure.savefig(path, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
