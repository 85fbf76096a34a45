"""Reading a history, and the hazard fit against statsmodels on rows stacked separately."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import spatialcore as sc
from spatialcore.fitting import prepare, restore
from spatialcore.numerics.proximity import Proximity
from spatialcore.problem.history import History, read_years, suggest_history, year_columns
from tests.problem.history.towns import MAPS, YEARS, county, distances, fitted, town


def test_years_as_assessors_write_them():
    written = [
        1987,
        "2003.0",
        0,
        9999,
        98,
        "05",
        "3/4/98",
        "2001-05-06",
        19980521,
        2104,
        None,
        "n/a",
        2013,
        1950,
        1960,
    ]
    years, notes = read_years(pd.Series(written, name="built"), as_of=2014)
    none = np.nan
    expected = [1987, 2003, none, none, 1998, 2005, 1998, 2001, 1998, none, none, none, 2013, 1950, 1960]
    np.testing.assert_array_equal(years, expected)
    for words in (
        "two digits",
        "(0, 9999) count as no event: 2 rows",
        "after 2014 (such as 2104)",
        "n/a",
        "empty",
    ):
        assert words in " ".join(notes)
    assert read_years(pd.Series(pd.to_datetime(["1999-12-31", None])))[0].tolist()[0] == 1999
    assert read_years(pd.Series([36526, 40179]))[0].tolist() == [2000, 2010]


def test_the_year_column_and_its_years_are_found():
    layer = town().assign(sale_year=town()["year"], yr_built=town()["year"], floors=town()["year"] % 7)
    layer.loc[layer.index[0], "yr_built"] = 2026
    assert year_columns(layer) == ["yr_built", "year"]
    assert (suggest_history(layer, "yr_built").start, suggest_history(layer, "yr_built").end) == (2004, 2023)


@pytest.mark.parametrize(
    "history",
    [
        History.from_year("y", 1994, 2008, varying={"z": {1990: "old"}}),
        History.from_maps(MAPS, [1, 2.0], "homes"),
    ],
)
def test_a_history_survives_json(history):
    assert History.from_json(json.loads(json.dumps(history.to_json()))) == history


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: History.from_year("year", 2010, 2000), "Swap"),
        (lambda: History.from_year("year", 94, 2000), "four digits"),
        (lambda: History.from_maps({1990: "a"}, "farm", "homes"), "two or more"),
        (lambda: History.from_maps(MAPS, "farm", "farm"), "both at risk"),
        (
            lambda: sc.fit("c ~ x", town().head(30), history=History.from_year("year", 2019, 2019)),
            r"too few events.*: \d among",
        ),
        (
            lambda: sc.fit("c ~ x", town(), history=History.from_year("yaer", 2000, 2009)),
            "Did you mean 'year'",
        ),
        (lambda: sc.fit("c ~ zoen", town(), history=YEARS), "Did you mean 'zone'"),
        (lambda: sc.fit("c ~ x", town(), history=YEARS, model="tobit"), "cannot learn from a history"),
        (lambda: sc.fit("c ~ nearby(0.01)", town(), history=YEARS), "larger radius"),
        (lambda: sc.fit("c ~ x", county(), history=History.from_maps(MAPS, "farm", "homs")), "class 'homs'"),
        (lambda: sc.fit("c ~ x", town(), history="year"), "History.from_year"),
    ],
)
def test_slips_are_named(make, words):
    with pytest.raises(sc.InputError, match=words):
        make()


def test_counts_and_distances_match_brute_force():
    rng = np.random.default_rng(0)
    for xy in (rng.uniform(0, (50, 900), (300, 2)), rng.integers(0, 12, (300, 2)) * 50.0):
        apart = np.linalg.norm(xy[:, None] - xy, axis=2) + np.diag(np.full(300, np.inf))
        sources, points = rng.choice(300, 40, replace=False), Proximity(xy)
        np.testing.assert_array_equal(points.count(sources, 100.0), (apart[:, sources] <= 100).sum(axis=1))
        np.testing.assert_allclose(points.nearest(sources), apart[:, sources].min(axis=1), atol=1e-9)


def test_the_fit_is_statsmodels_probit_on_the_rows_at_risk():
    layer, apart, rows = town(), distances(town()), []
    for first in (2000, 2010):
        recent = layer["year"].between(first - 10, first - 1).to_numpy()
        then = layer.assign(
            event=layer["year"].between(first, first + 9).astype(int),
            later=first == 2010,
            share=(apart <= 250) @ recent.astype(float) / np.maximum((apart <= 250).sum(axis=1), 1),
            nearest=apart[:, recent].min(axis=1),
        )
        rows.append(then[~layer["year"].between(2000, first - 1)])
    oracle = smf.probit("event ~ x + zone + share + np.log1p(nearest) + later", pd.concat(rows)).fit(disp=0)
    fit = fitted("change ~ x + zone + nearby(250) + log1p(nearest())", "none")
    names = {
        "x": "x",
        "nearby(250)": "share",
        "log1p(nearest())": "np.log1p(nearest)",
        "period[2010-2019]": "later[T.True]",
    }
    np.testing.assert_allclose(fit.params[list(names)], oracle.params[list(names.values())], atol=1e-4)
    np.testing.assert_allclose(fit.bse[list(names)], oracle.bse[list(names.values())], rtol=1e-3)
    assert (fit.loglik, fit.nobs, fit.events) == (
        pytest.approx(oracle.llf),
        oracle.nobs,
        oracle.model.endog.sum(),
    )


def test_several_destinations_and_a_dated_variable_match_statsmodels():
    layer = county()
    fit = sc.fit(
        "change ~ x + pull",
        layer,
        history=History.from_maps(MAPS, "farm", ["homes", "shops"]),
        structure="none",
    )
    rows = [
        layer.assign(
            pull=layer[f"pull_{before}"],
            code=layer[f"lu{after}"].map({"farm": 0, "homes": 1, "shops": 2}),
            later=before > 1990,
        )[layer[f"lu{before}"] == "farm"]
        for before, after in ((1990, 1996), (1996, 2008))
    ]
    oracle = smf.mnlogit("code ~ x + pull + later", pd.concat(rows)).fit(disp=0)
    assert fit.outcomes == ("unchanged", "homes", "shops") and fit.loglik == pytest.approx(oracle.llf)
    np.testing.assert_allclose(fit.params[["homes:pull", "shops:pull"]], oracle.params.loc["pull"], atol=1e-4)
    assert fit.index.equals(layer.index[layer["lu1990"] == "farm"]) and {"pull_1996", "lu2008"} <= set(
        fit.used_columns
    )

    # Impacts are slopes of the ten-year chances.
    nudged = fit.predict(layer.assign(x=layer["x"] + 1e-5))
    np.testing.assert_allclose(
        fit.impacts(variables="x")["total"], (nudged - fit.predict()).mean() / 1e-5, rtol=1e-3
    )
    assert sc.fit("change ~ x", layer, history=fit.history, model="probit", structure="none").outcomes == (
        False,
        True,
    )


def test_one_period_is_the_ordinary_lag_model_stretched_to_ten_years():
    layer = town().assign(event=town()["year"].between(2000, 2004))
    plain, fit = (
        sc.fit("event ~ x", layer),
        sc.fit("change ~ x", layer, history=History.from_year("year", 2000, 2004)),
    )
    np.testing.assert_allclose(fit.params, plain.params, atol=1e-8)
    np.testing.assert_allclose(fit.predict()[True], 1 - plain.predict()[False] ** 2, atol=1e-10)
    assert list(fitted().variables) == ["x", "zone"] and fitted().local_impacts("x").index.equals(layer.index)


def test_a_history_fit_reopens_and_travels():
    fit = fitted("change ~ x + nearby(250)")
    again = restore(
        fit.specification, town()[[*fit.used_columns, "geometry"]], fit.weights, fit.estimate, history=YEARS
    )
    for twin in (again, pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(twin.predict(), fit.predict())


def test_leaks_are_found_and_honest_variables_are_not():
    layer, rng = town(), np.random.default_rng(3)
    built = layer["year"].between(2000, 2019)
    leaky = layer.assign(
        q=3.5 * built + rng.normal(size=len(layer)), bldg_value=0.7 * built + rng.normal(size=len(layer))
    )

    def leaks(formula, history=YEARS):
        return [
            one.variable for one in sc.fit(formula, leaky, history=history, structure="none").problem.leaks
        ]

    assert leaks("c ~ x + zone + q + bldg_value + lot_m2") == ["q", "bldg_value"]
    assert leaks("c ~ q + bldg_value", YEARS.but(known_at_start=["q", "bldg_value"])) == ["q"]
    fit = sc.fit("c ~ q", leaky, history=YEARS, structure="none")
    assert "recorded after the event" in fit.warnings[0] and sc.assess(fit).grade == "unreliable"


def test_land_that_cannot_change_strands_nobody():
    layer = county().assign(lu1990=county()["lu1990"].mask(county()["x"] > 0, "water"))
    history = History.from_maps({1990: "lu1990", 1996: "lu2008"}, "farm", "homes")
    problem = prepare(
        "change ~ pull_1990",
        layer.assign(lu2008=layer["lu2008"].mask(layer["x"] > 0, "water")),
        history=history,
    )
    W, apart = problem.space.W, distances(problem.data)
    assert np.diff(W.indptr).min() > 3 and "were used instead" in " ".join(problem.notes)
    assert (apart[W.nonzero()] <= np.sort(apart, axis=1)[W.nonzero()[0], 5]).all()


def test_small_zones_are_drawn_together():
    layer = town().assign(block=[f"b{number % 150}" for number in range(len(town()))])
    fit = sc.fit("change ~ block", layer, history=YEARS, structure="none")
    # The blocks are arbitrary, so one that happened to have no event is nearly as likely to change as the rest.
    chances = fit.predict()[True]
    assert chances.min() > chances.mean() / 4 and "drawn towards one another" in " ".join(fit.warnings)
