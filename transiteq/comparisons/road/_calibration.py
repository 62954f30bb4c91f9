"""Fit the BPR parameters of each link type to counts, by least squares."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..._display import Block, Grid, Heading, Shown, count, listing, number
from ..._errors import InputError, NotConvergedError, unknown
from ..._models import USER_EQUILIBRIUM
from ..._progress import listening, report, warn
from ..._types import Floats
from ...assignment._methods import ROAD_METHODS, find_method
from ...assignment._road import RoadLike, as_road_scenario, run_road_method, solve_road, with_gap
from ...network.road._network import RoadNetwork, road_network_of
from ...network.transit._matching import TableLike
from ...results._files import CALIBRATION, staged_output, write_folder
from ...results._result import Result
from ...scenario._parsers import whole
from ...scenario.road._checks import MOST_POWER
from ...scenario.road._scenario import RoadScenario
from ...scenario.tables._dialect import PLAIN
from ...solvers._hooke_jeeves import Search, hooke_jeeves
from ...solvers.road import _paths
from ...solvers.road._solution import RoadSolution
from ._counts import read_counts

_PARAMETERS = ("b", "power")
_SMALLEST_STEP = 1e-4  # of the first, which is a quarter of each starting value


class Calibration(Shown):
    """Fitted BPR parameters, and the user equilibrium that they give.

    `calibrate_road` makes one; it is not built by hand.

    Examples
    --------
    >>> import transiteq as te
    >>> road = te.load_road("two-links")
    >>> start, truth = (road.replace(links=road.links.assign(b=b)) for b in (3.0, 4.0))
    >>> counts = te.solve_road(truth).links.rename(columns={"flow": "count"})
    >>> fitted = te.calibrate_road(start, counts[["from_node", "to_node", "count"]], fit="b")
    >>> fitted.parameters["b"].round(2).tolist()
    [4.0]
    """

    def __init__(self, result: Result, tables: dict[str, pd.DataFrame], before: float) -> None:
        self._result, self._tables, self._before = result, tables, before

    @property
    def parameters(self) -> pd.DataFrame:
        """Each link type's ``b`` and ``power``, and whether the counts responded to them."""
        return self._tables["parameters"].copy()

    @property
    def fit(self) -> pd.DataFrame:
        """The ``count`` and modelled ``flow`` of each counted link."""
        return self._tables["fit"].copy()

    @property
    def history(self) -> pd.DataFrame:
        """The search's progress: ``evaluations``, ``rmse`` and ``step`` at each improvement."""
        return self._tables["search"].copy()

    @property
    def rmse(self) -> float:
        """The root of the mean squared difference between flows and counts."""
        return _rmse(self.fit["flow"].to_numpy(), self.fit["count"].to_numpy())

    @property
    def scenario(self) -> RoadScenario:
        """The scenario with the fitted parameters."""
        return self._result.scenario

    @property
    def result(self) -> Result:
        """Its certified user equilibrium."""
        return self._result

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the result, the tables of the fit, and the fitted scenario in ``scenario/``."""
        result, facts = self._result, {"rmse": self.rmse, "rmse_before": self._before}
        with staged_output(Path(folder), CALIBRATION) as stage:
            (stage / "scenario").mkdir()
            self.scenario._write(stage / "scenario")
            written = sorted(path.name for path in (stage / "scenario").iterdir())
            summary = result.summary | {"calibration": facts | {"scenario_files": written}}
            write_folder(summary, result._tables | self._tables, result.certificate, stage)

    def __repr__(self) -> str:
        return f"<Calibration of {self.scenario.name!r}: RMSE {self.rmse:.6g}>"

    def _blocks(self) -> list[Block]:
        rows = [
            (row.link_type or "(none)", f"{row.links:,}", f"{row.b:.5g}", f"{row.power:.5g}")
            for row in self.parameters.itertuples()
        ]
        return [
            Heading(f"BPR parameters of {self.scenario.name}, by Hooke-Jeeves"),
            Grid(("link_type", "links", "b", "power"), rows),
            f"The root mean squared error of {count(len(self.fit), 'count')} went from "
            f"{number(self._before)} to {number(self.rmse)}. The search is local: another start "
            "may find other parameters that fit as well or better.",
        ]


def calibrate_road(
    scenario: RoadLike,
    counts: TableLike,
    *,
    fit: Sequence[str] | str = _PARAMETERS,
    gap: float | None = None,
    max_evaluations: int = 5000,
) -> Calibration:
    """Fit ``b`` and ``power`` by link type, so that user-equilibrium flows match ``counts``.

    A link's time is ``free_flow_time · (1 + b · (flow / capacity) ** power)``, the BPR curve.

    Parameters
    ----------
    scenario : RoadScenario, str or path
        Its ``b`` and ``power`` are where the search starts.
    counts : DataFrame, str or path
        A table of ``from_node``, ``to_node`` and ``count``.
    fit : str or sequence of str
        Which of ``"b"`` and ``"power"`` to vary.
    gap : float, optional
        The relative gap of each equilibrium; 1e-10 by default.
    max_evaluations : int
        The most equilibria to solve. A search that needs more raises `NotConvergedError`.

    Returns
    -------
    Calibration
        The parameters, the fit, and the scenario that has them.

    Examples
    --------
    >>> import transiteq as te
    >>> road = te.load_road("two-links")
    >>> start, truth = (road.replace(links=road.links.assign(b=b)) for b in (3.0, 4.0))
    >>> counts = te.solve_road(truth).links.rename(columns={"flow": "count"})
    >>> fitted = te.calibrate_road(start, counts[["from_node", "to_node", "count"]], fit="b")
    >>> fitted.parameters["b"].round(2).tolist()
    [4.0]
    """
    names = list(dict.fromkeys([fit] if isinstance(fit, str) else fit))
    for name in names or [""]:
        if name not in _PARAMETERS:
            raise InputError(unknown("parameter to fit", name, _PARAMETERS))
    try:
        max_evaluations = whole(1, 10**9)(max_evaluations)
    except ValueError as error:
        raise InputError(f"max_evaluations is '{max_evaluations}'; it must be {error}.") from None
    tol, loaded = with_gap(gap, {"tol": 1e-10})["tol"], as_road_scenario(scenario)
    network = road_network_of(loaded)
    observed = read_counts(counts, network.links, loaded._cache.get("dialect", PLAIN))
    problem = _Misfit(network, loaded.links["link_type"], names, observed, tol)
    before = _rmse(solve_road(loaded, gap=tol).links["flow"].to_numpy(), observed)
    steps = np.where(problem.start > 0, problem.start / 4, 1.0)
    search = hooke_jeeves(
        problem,
        problem.start,
        steps,
        problem.bounds,
        smallest=_SMALLEST_STEP,
        max_evaluations=max_evaluations,
    )

    fitted = loaded.replace(links=loaded.links.assign(**problem.columns(search.best)))
    result = run_road_method(
        fitted, find_method(USER_EQUILIBRIUM, None, ROAD_METHODS), {"tol": tol}
    )
    compared = result.links[["from_node", "to_node"]].assign(
        count=observed, flow=result.links["flow"]
    )
    tables = {
        "parameters": problem.table(search, steps, fitted.links),
        "fit": compared.dropna(subset="count").reset_index(drop=True),
        "search": pd.DataFrame(search.history, columns=["evaluations", "rmse", "step"]),
    }
    calibration = Calibration(result, tables, before)
    if not (search.finished and result.converged):
        remedy = "Allow more, or fit only b" if "power" in names else "Allow more"
        unfinished = (
            f"the calibration had not settled after {count(max_evaluations, 'evaluation')}, at a "
            f"root mean squared error of {calibration.rmse:.6g}, with b up to "
            f"{tables['parameters']['b'].max():.3g}. {remedy}. "
            "If b only grows, no curve fits these counts."
        )
        raise NotConvergedError(result.message or unfinished, calibration)
    if idle := [f"'{t}'" for t in problem.types[~tables["parameters"]["identified"]]]:
        warn(f"The counts do not determine the parameters of link type {listing(idle)}.")
    if calibration.rmse > before * (1 + 1e-6) + 1e-6:
        warn("The scenario's own parameters fit better than one set for each link type does.")
    return calibration


def _rmse(flow: Floats, observed: Floats) -> float:
    return float(np.sqrt(np.nanmean((flow - observed) ** 2)))


class _Misfit:
    """The error as a function of the parameters. Each equilibrium starts from the one before."""

    def __init__(
        self, network: RoadNetwork, types: pd.Series, names: list[str], counts: Floats, tol: float
    ) -> None:
        self._network, self._names, self._counts, self._tol = network, names, counts, tol
        links = network.links
        self._varied = np.flatnonzero(links.free_flow_time * links.b > 0)
        if not len(self._varied):
            raise InputError("no link's time depends on its flow. Give b a start above 0.")
        self._type, self.types = pd.factorize(types.to_numpy(object)[self._varied])
        own = pd.DataFrame({name: getattr(links, name)[self._varied] for name in names})
        self.start = own.groupby(self._type).median().to_numpy().ravel()
        high = np.tile([MOST_POWER if name == "power" else 1e15 for name in names], len(self.types))
        self.bounds = np.zeros(len(high)), high
        self._last: RoadSolution | None = None
        self._runs, self._best = 0, np.inf

    def columns(self, x: Floats) -> dict[str, Floats]:
        """The links' columns under the parameters ``x``."""
        columns = {name: getattr(self._network.links, name).copy() for name in self._names}
        for name, values in zip(self._names, x.reshape(len(self.types), -1).T, strict=True):
            columns[name][self._varied] = values[self._type]
        return columns

    def __call__(self, x: Floats) -> float:
        flow, self._runs = self._flows(x), self._runs + 1
        error = np.inf if flow is None else _rmse(flow, self._counts)
        self._best = min(self._best, error)
        report(f"Hooke-Jeeves: equilibrium {self._runs:,}, RMSE {self._best:.6g}")
        return error

    def _flows(self, x: Floats) -> Floats | None:
        changes: dict = self.columns(x)
        network = dataclasses.replace(
            self._network, links=dataclasses.replace(self._network.links, **changes)
        )
        with listening(lambda _: None):
            run = _paths.solve(network, USER_EQUILIBRIUM, tol=self._tol, start=self._last)
        if run.stopped:
            return None
        self._last = run
        return np.asarray(run.by_origin.sum(axis=0))

    def table(self, search: Search, steps: Floats, links: pd.DataFrame) -> pd.DataFrame:
        """A type is identified if the counted flows tell each of its parameters from all others."""
        base, slopes = self._flows(search.best), np.zeros((len(steps), len(self._counts)))
        for i, move in enumerate(np.diag(steps / 100)):
            if base is not None and (moved := self._flows(search.best + move)) is not None:
                slopes[i] = (moved - base) * ~np.isnan(self._counts) * 100
        alone = np.empty(len(steps))
        for i, own in enumerate(slopes):
            others = np.delete(slopes, i, axis=0).T
            alone[i] = np.abs(own - others @ np.linalg.lstsq(others, own, rcond=1e-6)[0]).max()
        identified = alone > 1e-5 * np.nanmax(self._counts)
        values = links.iloc[self._varied].groupby(self._type)[list(_PARAMETERS)].median()
        return pd.DataFrame({"link_type": self.types, "links": np.bincount(self._type)}).assign(
            **values, identified=identified.reshape(len(self.types), -1).all(axis=1)
        )
