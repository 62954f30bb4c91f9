"""A made-up project, against the figures of the real TRANUS programs. It needs no outside data."""

import pandas as pd
import pytest

from tests.regions import TRANUS, grid, solved

KEYS = {
    "land_use": "sector zone",
    "pairs": "category origin destination",
    "user_accounts": "category mode",
    "legs": "from_node to_node",
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return solved(grid(tmp_path_factory.mktemp("grid")))


@pytest.mark.parametrize("name", KEYS)
def test_the_chain_gives_the_programs_figures(plain, name):
    keys = ["period", *KEYS[name].split()]
    wanted = pd.read_csv(TRANUS / "reference" / f"{name}.csv", dtype=dict.fromkeys(keys, str))
    wanted = wanted.set_index(keys)
    found = plain.table(name).groupby(keys)[wanted.columns].sum().loc[wanted.index]
    assert found.to_numpy() == pytest.approx(wanted.to_numpy(), rel=1e-4, abs=1e-4)
