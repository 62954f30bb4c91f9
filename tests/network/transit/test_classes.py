"""Each class's own tastes, and the discount, in costs that can be added up by hand."""

import pandas as pd
import pytest

import transiteq as te
from tests.cases import STRICT, scenario

MODELS = [*STRICT, "logit", "all-or-nothing", "bpr-equilibrium"]


def changing(fares=(0, 0), **tastes):
    """From A to C: 5 minutes' wait and 10 on a bus, then 3 minutes' wait and 20 on a train."""
    plain = scenario({"bus": (6, None, "A 10 B"), "rail": (10, None, "B 20 C")}, [("A", "C", 1)])
    names = ["first", "second"]
    return plain.replace(
        lines=plain.lines.assign(fare=fares),
        demand=pd.DataFrame(
            {"origin": "A", "destination": "C", "user_class": names, "trips": [100, 40]}
        ),
        classes=pd.DataFrame({"user_class": names, **tastes}),
    )


@pytest.mark.parametrize("model", MODELS)
def test_each_class_pays_its_own_transfer_penalty(model):
    result = te.solve(changing(transfer_penalty=[2, 9]), model)
    assert result.routes["cost"].tolist() == pytest.approx([38 + 2, 38 + 9])


@pytest.mark.parametrize("model", MODELS)
def test_each_class_weighs_fares_and_the_discount_by_its_own_value_of_time(model):
    # The fare is 1 + 2 − 0.5, at 2 and at 10 minutes for each unit of money.
    network = changing((1, 2), value_of_time=[30, 6]).replace(transfer_discount=0.5)
    assert te.solve(network, model).routes["cost"].tolist() == pytest.approx([38 + 5, 38 + 25])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("fares", "paid"), [((2, 0), [2, 0]), ((0, 2), [0, 1.25])])
def test_the_discount_is_off_a_fare_and_so_not_given_on_a_free_line(model, fares, paid):
    network = changing(fares, value_of_time=[30, 6]).replace(transfer_discount=0.75)
    result, fare = te.solve(network, model), sum(paid)
    assert result.routes["fare"].tolist() == pytest.approx([fare, fare])
    assert result.routes["cost"].tolist() == pytest.approx([38 + 2 * fare, 38 + 10 * fare])
    assert result.line_totals["revenue"].tolist() == pytest.approx([140 * each for each in paid])
