"""The activity model, against answers worked out by hand and between its solvers."""

from math import exp, log

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transiteq as te
from tests.regions import cells, edited, later, solved, table, two_zones

SOLVERS = ("anderson", "tranus", "ipopt")


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_calibration_by_hand(solver):
    result = solved(two_zones(), solver)["base"]
    price, shadow = cells(result, "price"), cells(result, "shadow_price")
    # A household takes 1 + 2·exp(−0.1·q) of land: 1.5 in a, and 2 in b.
    assert (price + shadow)["land"].tolist() == pytest.approx([10 * log(4), 10 * log(2)])
    assert price["homes"].tolist() == pytest.approx([1.5 * 12, 2 * 7])
    assert price["jobs", "a"] == pytest.approx(0.6 * (18 + 1) + 0.4 * (14 + 3))
    signal = (price + shadow)["homes"]
    assert exp(-0.05 * (0.5 * (signal["a"] - signal["b"]) - 20)) == pytest.approx(60 / 40)
    assert result.residual <= 1e-9
    assert not cells(result, "rent").any()


def test_the_level_of_shadow_prices_has_mean_0_unless_a_signal_would_be_negative():
    assert (
        cells(solved(two_zones())["base"], "shadow_price")["homes"] @ [60, 40]
    ) == pytest.approx(0, abs=1e-6)
    result = solved(edited(two_zones(), "sectors", "sector == 'homes'", price_weight=0.05))["base"]
    assert (cells(result, "price") + cells(result, "shadow_price"))["homes"].min() == pytest.approx(
        0, abs=1e-7
    )


def test_a_forecast_with_no_change_repeats_the_base():
    run = solved(later(two_zones()))
    for column in ("induced", "price", "shadow_price"):
        assert cells(run["next"], column).tolist() == pytest.approx(
            cells(run["base"], column).tolist()
        )


def test_growth_raises_rents_until_land_suffices():
    run = solved(later(two_zones(), ("jobs", "a", 20)))
    made, rent = cells(run["next"], "production"), cells(run["next"], "rent")
    assert made["homes"].sum() == pytest.approx(120)
    assert made["land"].tolist() == pytest.approx([90, 80])
    signal = (cells(run["next"], "price") + cells(run["next"], "shadow_price"))["land"]
    assert (made["homes"] * (1 + 2 * np.exp(-0.1 * signal))).tolist() == pytest.approx([90, 80])
    assert (rent["land"] > 1).all()


def test_a_limit_that_does_not_bind_earns_no_rent():
    growth = [("land", zone, -50, 500) for zone in "ab"]
    result = solved(later(two_zones(), *growth, columns="sector zone min max"))["next"]
    assert cells(result, "price")["land"].tolist() == pytest.approx([12, 7])


def test_a_glut_leaves_land_idle_at_the_lowest_price():
    region = later(two_zones(), ("land", "b", 1000, 1000), columns="sector zone min max")
    with pytest.warns(te.TransiteqWarning, match="under its minimum .* sector land in zone b"):
        result = te.solve_region(region)["next"]
    assert cells(result, "price")["land", "b"] + min(
        cells(result, "shadow_price")["land", "b"], 0
    ) == pytest.approx(0, abs=1e-8)


def rich(seed=0, scale=0.5):
    """Substitutes, scaled logits, elastic demand, imports, exports and a limit on households."""
    rng, zones = np.random.default_rng(seed), list("abc")
    jobs, homes = rng.uniform(50, 150, 3), rng.dirichlet([8, 8, 8])
    homes *= jobs.sum()
    rows = [("jobs", z, x, 0, 0, 0, None, None) for z, x in zip(zones, jobs, strict=True)]
    for z, x in zip(zones, homes, strict=True):
        rows += [("homes", z, 0, x, 0, 0, None, 1.15 * x if z == "a" else None)]
        rows += [("goods", z, 0, 0, 0, rng.uniform(4, 6), None, None)]
        for kind in ("flats", "houses"):
            stock = x * rng.uniform(0.8, 1.1)
            rows += [(kind, z, 0, stock, 0, rng.uniform(6, 9), stock, stock)]
    rows += [("goods", "out", 0, 0, 0, 3, 0, 20)]
    activities = table("sector zone exogenous induced exogenous_demand value_added min max", *rows)
    activities.loc[len(rows) - 1, "exogenous_demand"] = 30
    costs = [
        (n, i, j, 5 + rng.uniform(5, 15) * (i != j), 1 + (i != j))
        for n in ("homes", "goods")
        for i in [*zones, "out"]
        for j in [*zones, "out"]
    ]
    region = te.Region(
        table("zone external", *[(z, "no") for z in zones], ("out", "yes")),
        sectors=table(
            "sector dispersion price_weight scale",
            *[(n, 0, 0, 0) for n in ("jobs", "flats", "houses")],
            *[(n, 0.1 * 20**scale, 0.5, scale) for n in ("homes", "goods")],
        ),
        inputs=table(
            "consumer input min max elasticity",
            *[("jobs", "homes", 1, 0, 0), ("homes", "goods", 0.2, 0.8, 0.05)],
            *[("homes", "flats", 1, 2.5, 0.1), ("homes", "houses", 1.2, 3.5, 0.1)],
        ),
        substitutes=table(
            "consumer input penalty dispersion scale",
            *[("homes", "flats", 1.1, 2, 1), ("homes", "houses", 1, 2, 1)],
        ),
        activities=activities,
        costs=table("sector consumer_zone producer_zone disutility money", *costs),
    )
    return later(region, ("jobs", "a", 50))


@pytest.mark.parametrize("composite", ["tranus", "published"])
def test_ipopt_agrees_on_a_region_with_every_feature(composite):
    region = rich().replace(composite=composite)
    ours, theirs = solved(region), solved(region, "ipopt")
    for period in ours:
        for column in ("induced", "price", "shadow_price"):
            wanted = cells(theirs[period], column).tolist()
            assert cells(ours[period], column).tolist() == pytest.approx(wanted, rel=1e-6, abs=1e-6)
    land_use = ours["next"].table("land_use").set_index(["sector", "zone"])
    assert land_use.loc[("goods", "out"), "induced"] == pytest.approx(20)
    assert land_use.loc[("homes", "a"), "rent"] > 0
    flows = ours["next"].table("flows").query("consumer_zone == 'out'")
    assert flows["flow"].sum() == pytest.approx(30)
    assert "out" not in set(flows["producer_zone"])


@given(st.integers(0, 10**6), st.sampled_from([0, 0.5, 1]))
def test_random_regions_certify(seed, scale):
    assert solved(rich(seed, scale)).converged


def test_substitutes_that_are_both_free_still_have_an_equilibrium():
    glut = [(kind, "b", 5000, 5000) for kind in ("flats", "houses")]
    base = rich(scale=0)
    signal = cells(solved(base)["base"], "shadow_price").reset_index()
    signal.loc[signal["sector"].isin(["flats", "houses"]), "shadow_price"] = 0.0
    region = later(base, *glut, columns="sector zone min max", shadow_prices=signal)
    price = cells(solved(region)["next"], "price")
    assert [price["flats", "b"], price["houses", "b"]] == pytest.approx([0, 0], abs=1e-7)


def test_a_scaled_logit_warns_of_the_level_and_given_shadow_prices_replace_it():
    with pytest.warns(te.TransiteqWarning, match="sways the base year.*--shadow-prices"):
        run = te.solve_region(rich())
    again = te.solve_region(rich().replace(shadow_prices=run["base"].table("land_use")))
    assert cells(again["next"], "price").tolist() == pytest.approx(
        cells(run["next"], "price").tolist()
    )


@pytest.mark.parametrize(
    ("rows", "values", "words"),
    [
        ("sector == 'land' and zone == 'a'", {"induced": 50}, "land in zone a: 50 is .* least 60"),
        (
            "sector == 'land' and zone == 'b'",
            {"induced": 130},
            "land in zone b: 130 is .* most 120",
        ),
        ("sector == 'homes' and zone == 'b'", {"induced": 42}, "homes, over all zones: 102 is"),
        (
            "sector == 'homes' and zone == 'b'",
            {"attractor": 0},
            "homes in zone b: 40 .* no consumer",
        ),
    ],
)
@pytest.mark.parametrize("solver", ["anderson", "tranus"])
def test_a_calibration_that_cannot_exist_names_its_place(rows, values, words, solver):
    with pytest.raises(te.NoSolutionError, match=words) as caught:
        te.solve_region(
            edited(two_zones(), "activities", rows, **values), solver, max_iterations=60
        )
    assert caught.value.result["base"].table("land_use") is None
    assert len(caught.value.result["base"].bottlenecks) >= 1


def test_a_total_that_misses_by_rounding_is_rescaled():
    region = edited(two_zones(), "activities", "sector == 'homes' and zone == 'b'", induced=40.0005)
    assert cells(solved(region)["base"], "induced")["homes"].sum() == pytest.approx(100, rel=1e-12)


def test_a_miss_of_up_to_one_percent_is_rescaled_and_said():
    region = edited(two_zones(), "activities", "sector == 'homes' and zone == 'b'", induced=40.8)
    with pytest.warns(te.TransiteqWarning, match=r"0.79%.* homes in all, from 100.8 to 100\."):
        homes = cells(te.solve_region(region)["base"], "induced")["homes"]
    assert homes.tolist() == pytest.approx([60 / 1.008, 40.8 / 1.008])


@pytest.mark.parametrize("solver", ["anderson", "tranus", "ipopt"])
def test_a_zone_for_which_the_observations_leave_no_demand_stays_empty(solver):
    activities = table(
        "sector zone exogenous induced value_added",
        *[("jobs", "a", 100, 0, 0), ("homes", "a", 0, 100, 0), ("homes", "b", 30, 0, 0)],
        *[("land", "a", 0, 150, 12), ("land", "b", 0, 60, 7)],
    )
    with pytest.warns(te.TransiteqWarning, match="homes in zone b. It is held at 0"):
        run = te.solve_region(later(two_zones(activities=activities), ("jobs", "a", 10)), solver)
    assert cells(run["next"], "production")["homes"].tolist() == pytest.approx([110, 30])


def test_a_forecast_with_no_room_keeps_the_base_period():
    with pytest.raises(te.NoSolutionError, match=r"no forecast exists. For sector land") as caught:
        te.solve_region(later(two_zones(), ("jobs", "a", 100)), max_iterations=100)
    assert caught.value.result["base"].converged


def test_a_run_cut_short_is_not_called_impossible():
    with pytest.raises(te.NotConvergedError, match="In the forecast of period next"):
        te.solve_region(later(two_zones(), ("jobs", "a", 20)), max_iterations=2)


def jobs_after(region):
    return cells(solved(region)["next"], "exogenous")["jobs"].tolist()


def test_a_region_wide_increment_follows_the_growth_attractors():
    pulls = table("sector attracting", ("jobs", "homes"))
    region = later(two_zones(), ("jobs", "", 10), growth_attractors=pulls)
    assert jobs_after(region) == pytest.approx([110, 0])  # b has no row, and so no attractor
    row = table("sector zone attractor", ("jobs", "b", 2))
    region = region.replace(activities=pd.concat([region.table("activities"), row]))
    assert jobs_after(region) == pytest.approx([100 + 10 * 60 / 140, 10 * 80 / 140])
    assert jobs_after(region.replace(growth_factor=0.5)) == pytest.approx(
        [100 + 300 / 140, 400 / 140]
    )


@pytest.mark.parametrize(
    ("form", "constant", "parameter", "weights"),
    [
        ("linear", 5, 2, (125, 85)),
        ("power", 1, 2, (3600, 1600)),
        ("exponential", 0, 0.1, (exp(6), exp(4))),
    ],
)
def test_allocation_functions(form, constant, parameter, weights):
    base = two_zones()
    rule = table(
        "allocation sector variable amount form constant",
        (1, "jobs", "exogenous", 10, form, constant),
    )
    terms = table("allocation sector variable parameter", (1, "homes", "production", parameter))
    region = later(
        base,
        activities=pd.concat([base.table("activities"), table("sector zone", ("jobs", "b"))]),
        allocations=rule.assign(period="next"),
        allocation_terms=terms.assign(period="next"),
    )
    assert jobs_after(region) == pytest.approx([100, 0] + 10 * np.array(weights) / sum(weights))


def sharp():
    """Households that follow a small difference in price, and so pass every rent on."""
    return edited(two_zones(), "sectors", "sector == 'homes'", dispersion=2, price_weight=1)


@pytest.mark.parametrize("jobs", [10, 69.9])
def test_rents_that_must_rise_together_and_far(jobs):
    result = solved(later(sharp(), ("jobs", "a", jobs)))["next"]
    assert cells(result, "production")["land"].tolist() == pytest.approx([90, 80])


def test_an_unobserved_zone_takes_the_rest_of_the_demand():
    region = edited(sharp(), "activities", "sector == 'homes' and zone == 'b'", induced=0)
    with pytest.warns(te.TransiteqWarning, match="not observed.* 40.00 of sector homes in zone b"):
        result = te.solve_region(region)["base"]
    assert cells(result, "shadow_price")["homes", "b"] == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_local_sector_that_a_zone_lacks_is_not_taken_there(solver):
    region = two_zones(activities=two_zones().table("activities").head(4))
    with pytest.warns(te.TransiteqWarning, match="There is no sector land in zone b"):
        result = te.solve_region(region, solver)["base"]
    assert cells(result, "production")["land"].tolist() == pytest.approx([90, 0])


def test_a_limit_on_an_observed_cell_acts_from_the_first_forecast():
    region = edited(two_zones(), "activities", "sector == 'homes' and zone == 'b'", max=0)
    run = solved(later(region, ("land", "a", 100), columns="sector zone max"))
    assert cells(run["base"], "induced")["homes"].tolist() == pytest.approx([60, 40])
    assert cells(run["next"], "induced")["homes"].tolist() == pytest.approx([100, 0])


def test_a_rent_entered_as_the_price_alone_is_pointed_out():
    with pytest.warns(te.TransiteqWarning, match="land costs nothing.*value_added"):
        te.solve_region(edited(two_zones(), "activities", "sector == 'land'", value_added=0))
