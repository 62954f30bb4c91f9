"""Road methods side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._display import Block, Heading, count, number, small
from ..._models import STOCHASTIC, SYSTEM_OPTIMUM, USER_EQUILIBRIUM, model_of
from ...assignment._road import ROAD, RoadLike, with_gap
from ...network.road._network import road_network_of
from ...results._result import Result
from ...results._road_view import anarchy_sentence, link_names, number_grid
from ...results._view import unassigned_notes
from .._agreement import AGREE, solver_names
from .._side_by_side import SideBySide, column_title, most_different
from .._tuned import chosen_among

_DEFAULT = (USER_EQUILIBRIUM, f"{USER_EQUILIBRIUM}:frank-wolfe", SYSTEM_OPTIMUM, STOCHASTIC)


@dataclass(frozen=True)
class RoadAgreement:
    """The largest differences between two results of one model."""

    model: str
    first: str
    second: str
    agree: bool
    objective: float  # relative to the cost of all trips
    flow: float  # of a link whose flow the model determines
    time: float
    sentence: str


class RoadComparison(SideBySide):
    """Several methods on one road scenario: ``comparison["system-optimum:paths"]`` is one result.

    Its tables hold only the methods that converged.

    Examples
    --------
    >>> import transiteq as te
    >>> te.compare_road("braess", "user-equilibrium").summary["status"].tolist()
    ['converged']
    """

    @property
    def links(self) -> pd.DataFrame:
        """The flow of each link, in a column for each method."""
        table = road_network_of(self.scenario).links.labels()
        return table.assign(**{result.method: result.links["flow"] for result in self._solved})

    def _agreement_of(self, first: Result, second: Result) -> RoadAgreement:
        """The program fixes its optimum, and the flow of each link whose time rises with it."""
        ours, theirs, pairs = first.links, second.links, first.pairs
        scale = max(float(np.sum(pairs["trips"] * pairs["cost"])), 1e-300)
        objective = abs(first.summary["objective"] - second.summary["objective"]) / scale
        links, apart = road_network_of(self.scenario).links, (ours["flow"] - theirs["flow"]).abs()
        fixed = (links.free_flow_time * links.b * links.power > 0) | (
            model_of(first.model).has_choice_sets
        )
        flow = float(np.max(apart.to_numpy()[fixed], initial=0.0))
        time = float((ours["time"] - theirs["time"]).abs().max())
        allowed = 10 * max(first.certificate.tol, second.certificate.tol)
        agree = objective <= allowed
        if model_of(first.model).has_choice_sets:
            agree = flow <= max(AGREE, allowed) * ours["flow"].max()
        sentence = (
            f"{solver_names(first, second)} {'agree' if agree else 'DISAGREE'} on {first.model}: "
            f"objectives differ by {small(objective)} of the total cost, link flows by at most "
            f"{small(flow)} and link times by {small(time)}."
        )
        if not fixed.all():
            sentence += " The flows of links with a constant time are left out: they may be tied."
        names = first.model, first.solver, second.solver
        return RoadAgreement(*names, bool(agree), objective, flow, time, sentence)

    def _headline(self) -> str:
        network = road_network_of(self.scenario)
        links, pairs = network.links, network.pairs
        return (
            f"{self.scenario.name}: {count(len(links.nodes), 'node')}, "
            f"{count(len(links), 'link')}, {count(len(pairs), 'pair')}, "
            f"{number(pairs.trips.sum(), 0)} trips."
        )

    def _tables(self) -> list[Block]:
        table = self.links
        flows = table[[result.method for result in self._solved]]
        flows = flows.set_axis([column_title(result) for result in self._solved], axis=1)
        shown, note = most_different(flows, flows)
        names = pd.Series(link_names(table))[shown.index]
        totals = pd.DataFrame([result.summary for result in self._solved])
        return [
            Heading("Totals"),
            number_grid(
                {"method": [result.method for result in self._solved]},
                totals[["objective", "total_time", "total_cost"]],
            ),
            Heading("Link flows"),
            number_grid({"link": names}, shown, note),
        ]

    def _report_sections(self) -> list[Any]:
        from ...report._road import road_sections

        return road_sections({result.method: result for result in self._solved})

    def _differences(self) -> list[str]:
        by_model = {result.model: result for result in reversed(self._solved)}
        sentences = []
        if (best := by_model.get(SYSTEM_OPTIMUM)) and "price_of_anarchy" in best.summary:
            sentences.append(anarchy_sentence(best.summary))
        if logit := by_model.get(STOCHASTIC):
            sentences.append(
                f"At θ = {self.scenario.settings.theta:g}, logit drivers could save "
                f"{logit.summary['wardrop_gap']:.2%} of their cost by taking their cheapest routes."
            )
            if "delay" in logit.links:
                queues = int((logit.links["delay"] > 1e-6).sum())
                sentences.append(f"Strict capacities cause a queue on {count(queues, 'link')}.")
        return sentences + unassigned_notes(next(iter(self.values())))


def compare_road(
    scenario: RoadLike = "braess",
    methods: Sequence[str] | str | None = None,
    *,
    gap: float | None = None,
    **options: Any,
) -> RoadComparison:
    """Run several methods on one road scenario, and set their results side by side.

    Parameters
    ----------
    scenario : RoadScenario, str or path
        A road scenario, its folder, or the name of an example.
    methods : list of str, optional
        Each is ``"MODEL:SOLVER"`` or ``"MODEL"``, with options of its own as for `compare`. By
        default: all three models, and the user equilibrium also by Frank-Wolfe.
    gap : float, optional
        The tolerance of every certificate. By default, each solver's own.
    **options
        Those of `solve_road`. Each goes to the methods that take it.

    Returns
    -------
    RoadComparison
        A method that fails is recorded with its status.

    Examples
    --------
    >>> import transiteq as te
    >>> comparison = te.compare_road("braess", ["user-equilibrium", "system-optimum"])
    >>> [round(result.summary["total_time"]) for result in comparison.values()]
    [552, 498]
    """
    names = _DEFAULT if methods is None else methods
    chosen, options = chosen_among(names, with_gap(gap, options), ROAD.methods)
    loaded = ROAD.as_scenario(scenario)
    ROAD.vet(loaded, chosen)
    return RoadComparison(ROAD.run_each(loaded, chosen, options))
