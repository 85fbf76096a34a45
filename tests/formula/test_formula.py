import numpy as np
import pandas as pd
import patsy
import pytest

import spatialcore as sc
from spatialcore.formula import Terms, parse_formula, quote


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "a": rng.uniform(1, 5, 60),
            "b": rng.uniform(1, 5, 60),
            "zone": rng.choice(["r1", "c", "farm"], 60),
            "code": rng.choice([10, 20, 30], 60),
            "wet": rng.uniform(size=60) < 0.5,
        }
    )


def bind(right, table, alternatives=(), **reference):
    return Terms(parse_formula(f"y ~ {right}"), table, alternatives, reference)


@pytest.mark.parametrize(
    "right",
    [
        "np.log(a) + zone",
        "a * zone + I(b ** 2)",
        "0 + zone + a:b",
        "C(code) * zone",
        "(a + b + zone) ** 2",
        "a:zone",
    ],
)
def test_columns_match_patsy(table, right):
    terms = bind(right, table)
    ours = pd.DataFrame(terms.evaluate(table).unit, columns=[column.name for column in terms.unit])
    reference = patsy.dmatrix(right, table, return_type="dataframe")
    pd.testing.assert_frame_equal(ours, reference, check_like=True)


def test_slopes_match_finite_differences(table):
    terms = bind(
        "log(a) * zone + I(a ** 2 / b) + sqrt(a):exp(-a / 3) + I(b ** a) + abs(a - 3) + a:wet", table
    )
    up, down = (terms.evaluate(table.assign(a=table["a"] + step)).unit for step in (1e-6, -1e-6))
    np.testing.assert_allclose(terms.slope(table, "a").unit, (up - down) / 2e-6, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("name", ["lot size (ft²)", "densité", "a.b", "class", "x~y", "log", "2020", "it's"])
def test_any_column_name_works(table, name):
    renamed = table.rename(columns={"a": name})
    columns = bind(f"{quote(name)} + log({quote(name)})", renamed).evaluate(renamed).unit
    np.testing.assert_allclose(columns[:, 1:], np.column_stack([table["a"], np.log(table["a"])]))


def test_wide_columns_become_one_variable_that_differs_by_alternative(table):
    wide = table.rename(columns={"a": "time.Walk", "b": "time.Car"}).assign(wait_Bus=2.0, income=3.0)
    terms = bind("log(time) + wait + time:income", wide, ["Bus", "Car", "Walk"])
    varying = terms.evaluate(wide).varying
    np.testing.assert_allclose(varying[:, :, 0], np.column_stack([np.zeros(60), np.log(table[["b", "a"]])]))
    np.testing.assert_allclose(varying[0, :, 1], [2, 0, 0])
    np.testing.assert_allclose(terms.slope(wide, "time.Car").varying[0, :, 0], [0, 1 / table["b"][0], 0])
    np.testing.assert_allclose(terms.slope(wide, "income").varying[0, :, 2], [0, *table.loc[0, ["b", "a"]]])


def test_the_reference_level_can_be_chosen(table):
    assert [column.name for column in bind("zone", table, zone="r1").unit][1:] == [
        "zone[T.c]",
        "zone[T.farm]",
    ]


@pytest.mark.parametrize(
    "term",
    [
        "open('{path}', 'w')",
        "I(open('{path}', 'w').write('x'))",
        "np.save('{path}', a)",
        "{{a.to_csv('{path}')}}",
        "log(a, out=b)",
        "I([x for x in a])",
        "I(lambda: a)",
        "a[0]",
        "C(a + b)",
        "I(9 ** 9 ** 9)",
        "(a + b + zone + code + wet) ** 99",
        "*".join(f"v{k}" for k in range(30)),
        "a | b",
        "a +* b",
        "log(a",
        ".",
    ],
)
def test_anything_but_arithmetic_on_columns_is_refused(table, tmp_path, term):
    with pytest.raises(sc.InputError):
        bind(term.format(path=(tmp_path / "made").as_posix()), table).evaluate(table)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("zon", "Did you mean 'zone'"),
        ("log(zone)", "is a category"),
        ("log(a - 3)", "logarithm needs values above zero"),
        ("C(a)", "looks like an id"),
        ("a ~ b", "one ~"),
    ],
)
def test_mistakes_are_named(table, right, message):
    with pytest.raises(sc.InputError, match=message):
        bind(right, table).evaluate(table)


def test_a_level_that_the_fit_never_saw_is_refused(table):
    with pytest.raises(sc.InputError, match="never saw 'moon'"):
        bind("zone", table).evaluate(table.assign(zone="moon"))
