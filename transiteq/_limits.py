"""Sizes past which input is refused, before it can exhaust memory."""

from __future__ import annotations

import os

from ._errors import InputError, Problem

LIMITS = {
    "bytes": 8_000_000_000,  # of one file that is read in parts, unzipped
    "table_bytes": 1_000_000_000,  # of one file that is read whole, unzipped
    "rows": 20_000_000,  # held in memory from one table
    "cells": 60_000_000,  # of one table or matrix
    "stop_times": 60_000_000,  # of a GTFS feed, which are read in parts
    "rides": 30_000_000,  # pairs of stops on a line, from which sections are made
    "routes": 30_000_000,  # pairs times max_routes
    "route_slices": 200_000_000,  # of a peak: routes, or sections, times slices
}


def require_within(
    limit: str, size: float, what: str, remedy: str, file: str | None = None
) -> None:
    """Refuse a ``size`` past the limit. ``TRANSITEQ_MAX_<LIMIT>`` sets another limit."""
    variable = f"TRANSITEQ_MAX_{limit.upper()}"
    try:
        most = float(os.environ.get(variable, LIMITS[limit]))
    except ValueError:
        raise InputError(f"{variable} is '{os.environ[variable]}'; it must be a number.") from None
    if size > most:
        message = (
            f"{size:,.0f} {what} is past the limit of {most:,.0f}. {remedy} "
            f"With memory to spare, raise the limit with the environment variable {variable}."
        )
        raise InputError(Problem(message, file))
