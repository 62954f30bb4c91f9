"""Small road scenarios for tests."""

import numpy as np
import pandas as pd

import transiteq as te


def road(links, demand, columns="free_flow_time capacity b power", **rest):
    """From rows: (from, to, *columns) and (origin, destination, trips[, user_class])."""
    names = ["origin", "destination", "trips", "user_class"][: len(demand[0])]
    return te.RoadScenario(
        pd.DataFrame(links, columns=["from_node", "to_node", *columns.split()]),
        pd.DataFrame(demand, columns=names),
        **rest,
    )


def random_road(seed, **settings):
    """A ring with chords, with parallel, free and flat links, a zone, tolls and two classes."""
    random = np.random.default_rng(seed)
    nodes = int(random.integers(4, 12))
    ring = np.arange(nodes)
    chords = random.integers(0, nodes, (2, 2 * nodes))
    tail = np.concatenate((ring, (ring + 1) % nodes, chords[0]))
    head = np.concatenate(((ring + 1) % nodes, ring, chords[1]))

    def sometimes(share, values, otherwise):
        return np.where(random.random(len(tail)) < share, values, otherwise)

    links = pd.DataFrame({"from_node": tail, "to_node": head}).assign(
        free_flow_time=sometimes(0.1, 0, random.uniform(1, 10, len(tail))),
        capacity=sometimes(0.1, np.nan, random.uniform(30, 150, len(tail))),
        b=sometimes(0.1, 0, random.uniform(0.1, 2, len(tail))),
        power=random.choice([0, 0.5, 1, 2, 2.7, 4, 4, 6], len(tail)),
        length=random.uniform(0, 3, len(tail)),
        toll=sometimes(0.2, random.uniform(0, 5, len(tail)), 0),
        background=sometimes(0.3, random.uniform(0, 32, len(tail)), 0),
    )
    tangent = links["free_flow_time"] * links["b"] * links["power"]
    links["x_slope"] = sometimes(0.3, tangent * random.uniform(1, 5, len(tail)), np.nan)
    origin = random.integers(0, nodes, 2 * nodes)
    demand = pd.DataFrame({"origin": origin}).assign(
        destination=(origin + random.integers(1, nodes, len(origin))) % nodes,
        trips=random.uniform(1, 90, len(origin)),
        user_class=random.choice(["rich", "poor"], len(origin)),
    )
    return te.RoadScenario(
        links,
        demand,
        classes=pd.DataFrame({"user_class": ["rich", "poor"], "toll_weight": [0.3, 2]}),
        nodes=pd.DataFrame({"node": [0], "through": [False]}),
        **{"distance_weight": 0.2 * (seed % 2), **settings},
    )
