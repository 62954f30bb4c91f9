"""fictitious-2 with names that HTML, Matplotlib, Markdown, LaTeX or a terminal could misread."""

import transiteq as te

STOPS = {
    "1": "<b>A&B</b>",
    "2": "$x^2$ 50%",
    "3": "[red]a_b[/red]",
    "4": "תל אביב",
    "5": r"\end{x} #1|2 --'é'",
}
LINES = {"L1": "_first", "L2": r"$\frac{$", "L3": "קו 3", "L4": "<script>", "L5": "*θέμα*"}


def oddly_named(stops=STOPS, lines=LINES):
    plain = te.load("fictitious-2")
    return plain.replace(
        name="<i>odd</i> $name$",
        lines=plain.lines.replace({"line": lines}),
        line_stops=plain.line_stops.replace({"line": lines, "stop": stops}),
        demand=plain.demand.replace({"origin": stops, "destination": stops}),
    )
