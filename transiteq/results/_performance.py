"""What a study's rows say of each method: how often it solves, and at what cost."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._errors import InputError, unknown
from ._record import CONVERGED

StudyLike: TypeAlias = pd.DataFrame | str | os.PathLike[str]

REPEAT, SCENARIO = "repeat", "scenario"
_FLOORS = {"iterations": 1.0, "seconds": 1e-6}  # so that a ratio to the best is finite


def study_table(study: StudyLike, *columns: str) -> pd.DataFrame:
    """A study's rows, from them or from its folder. Repeats become one row, with the least time."""
    if not isinstance(study, pd.DataFrame):
        path = Path(study) / "study.csv" if Path(study).is_dir() else Path(study)
        if not path.is_file():
            raise InputError(f"{path} does not exist. Give a study's table or folder.")
        text = dict.fromkeys(("period", SCENARIO, "solver"), str)
        try:
            study = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
        except ValueError as error:
            raise InputError(f"{path} is not a study's table ({error}).") from error
    if not {"model", "solver", "status"} <= set(study.columns) or study.empty:
        raise InputError("the table is not a study's: it needs rows of model, solver and status.")
    for name in columns:
        if name not in study:
            raise InputError(unknown("column", name, study.columns))
    if REPEAT not in study or REPEAT in columns:
        return study.reset_index(drop=True)
    study = study.drop(columns=REPEAT).reset_index(drop=True)
    run = study.groupby([*problem_keys(study), "model", "solver"], dropna=False).ngroup()
    # A run has failed if any of its repeats did.
    order = np.lexsort((study["seconds"], study["status"] == CONVERGED))
    return study.loc[run[order].drop_duplicates().index.sort_values()].reset_index(drop=True)


def problem_keys(table: pd.DataFrame) -> list[str]:
    """The columns that tell one problem from another."""
    return list(table.columns[: table.columns.get_loc("model")])


def method_names(table: pd.DataFrame) -> pd.Series:
    """The solver alone, if all the runs are of one model."""
    one = table["model"].nunique() == 1
    return table["solver"] if one else table["model"] + ":" + table["solver"]


def performance_ratios(study: StudyLike, measure: str = "seconds") -> pd.DataFrame:
    """Each method's cost on each problem of a study, over the least cost of any method on it.

    These are the ratios of Dolan and Moré, which `plot_performance` draws. A problem is one
    scenario at one combination of the varied values. Only those that every method ran count.

    Parameters
    ----------
    study : pandas.DataFrame, str or path
        The table from `study`, or its folder.
    measure : str
        The column that holds the cost, such as ``"seconds"`` or ``"iterations"``. Of repeated
        runs, the quickest counts.

    Returns
    -------
    pandas.DataFrame
        A row for each problem, and a column for each method. A run that failed has infinity.

    Examples
    --------
    >>> import transiteq as te
    >>> methods = ["boarding:newton", "boarding:balancing(max_iterations=1)"]
    >>> table = te.study(["fictitious-2"], methods=methods, jobs=1)
    >>> te.performance_ratios(table).loc["fictitious-2"].to_dict()
    {'newton': 1.0, 'balancing(max_iterations=1)': inf}
    """
    table = study_table(study, measure)
    if not pd.api.types.is_numeric_dtype(table[measure]):
        raise InputError(f"the column {measure} holds no numbers.")
    cost = table[measure].astype(float).clip(lower=_FLOORS.get(measure, 1e-300))
    cost = cost.where(table["status"] == CONVERGED, np.inf)
    keys = [table[key] for key in problem_keys(table)] or [pd.Series("", table.index)]
    cost = cost.groupby([*keys, method_names(table).rename("method")], sort=False, dropna=False)
    wide = cost.max().unstack()[method_names(table).unique()].dropna()
    if wide.empty:
        raise InputError("the study has no problem that every one of its methods ran.")
    return wide.div(wide.min(axis=1), axis=0).fillna(np.inf)


def study_summary(study: StudyLike) -> pd.DataFrame:
    """Sum up a study, with a row for each method.

    Parameters
    ----------
    study : pandas.DataFrame, str or path
        The table from `study`, or its folder.

    Returns
    -------
    pandas.DataFrame
        Each ``method``, the ``problems`` that it ran, those that it ``solved``, and those on which
        it was the ``fastest``. Then, over those that it solved, its median ``iterations`` and
        ``seconds``, and its largest ``residual``.

    Examples
    --------
    >>> import transiteq as te
    >>> table = te.study("captive-riders", {"demand_factor": [0.5, 1]}, "boarding", jobs=1)
    >>> te.study_summary(table)[["method", "problems", "solved"]]
       method  problems  solved
    0  newton         2       1
    """
    table = study_table(study, "iterations", "seconds", "residual")
    method, solved = method_names(table).rename("method"), table["status"] == CONVERGED
    figures = table[["iterations", "seconds", "residual"]].astype(float).where(solved, axis=0)
    keys = [table[key] for key in problem_keys(table)] or [pd.Series("", table.index)]
    best = figures["seconds"].groupby(keys, dropna=False).transform("min")
    rows = figures.assign(solved=solved, fastest=figures["seconds"] == best)
    return (
        rows.groupby(method, sort=False)
        .agg(
            problems=("solved", "size"),
            solved=("solved", "sum"),
            fastest=("fastest", "sum"),
            iterations=("iterations", "median"),
            seconds=("seconds", "median"),
            residual=("residual", "max"),
        )
        .reset_index()
    )
