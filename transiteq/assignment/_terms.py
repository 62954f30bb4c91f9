"""What a transit result records of its inputs, so that `diff` can tell what else differs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..network.transit._classes import _TASTES, Classes
from ..network.transit._network import Network


def tastes(classes: Classes) -> dict[str, dict[str, float | None]]:
    """Each class's own values. One that is off is None."""
    values = {name: getattr(classes, name).tolist() for name in _TASTES}
    return {
        f"class {who}": {name: None if np.isnan(own[i]) else own[i] for name, own in values.items()}
        for i, who in enumerate(classes.names)
    }


def connectors_table(network: Network) -> pd.DataFrame:
    """The connectors that were listed or made."""
    walks, stops = network.walks, network.stops
    out, back = stops.is_zone[walks.start], stops.is_zone[walks.end]
    table = {
        "zone": stops.ids[np.append(walks.start[out], walks.end[back])],
        "stop": stops.ids[np.append(walks.end[out], walks.start[back])],
        "minutes": np.append(walks.minutes[out], walks.minutes[back]),
    }
    return pd.DataFrame(table).drop_duplicates(["zone", "stop"], ignore_index=True)
