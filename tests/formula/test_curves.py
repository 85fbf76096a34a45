"""Splines against patsy, slopes against finite differences, the dot, and anything at all as a formula."""

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from spatialcore import InputError
from spatialcore.fitting import prepare
from spatialcore.formula import Terms, expand_dot, parse_formula
from tests.fuzzing import capped, fuzzing

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "y": RNG.random(80),
        "a": RNG.uniform(1, 5, 80),
        "b": RNG.gamma(2, size=80),
        "zone": RNG.choice(list("pq"), 80),
    }
)


def bind(right, table=TABLE):
    return Terms(parse_formula(f"y ~ {right}"), table, (), {})


def projection(columns):
    return columns @ np.linalg.pinv(columns)


@pytest.mark.parametrize(
    "right",
    [
        "bs(a, df=5)",
        "bs(np.log(b), knots=[0, 1], degree=2)",
        "zone * bs(a, 4)",
        "np.maximum(a - 3, 0) + np.clip(b, 1, 2)",
    ],
)
def test_columns_are_patsys(right):
    assert_allclose(
        np.sort(bind(right).evaluate(TABLE).unit), np.sort(patsy.dmatrix(right, TABLE)), atol=1e-12
    )


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("cr(b, df=4)", "0 + cr(b, df=4)"),
        ("cr(b, df=4, constraints='center')", "cr(b, df=4, constraints='center')"),
        ("ns(b, knots=[1, 2])", "0 + cr(b, knots=[1, 2])"),
        ("poly(b, 3)", "b + I(b**2) + I(b**3)"),
        (
            "I(a > 3) + I(2 < a <= 4) + I((a > 2) & (b < 1))",
            "I(a > 3) + I((2 < a) & (a <= 4)) + I((a > 2) & (b < 1))",
        ),
        ("hinge(a, 3)", "I((a - 3) * (a > 3))"),
    ],
)
def test_columns_span_the_same_curves_as_patsys(ours, theirs):
    columns = bind(ours).evaluate(TABLE).unit
    assert np.linalg.matrix_rank(columns) == columns.shape[1]
    assert_allclose(projection(columns), projection(np.asarray(patsy.dmatrix(theirs, TABLE))), atol=1e-8)


def test_slopes_are_exact_and_knots_stay_put_beyond_the_data():
    terms = bind("bs(a, df=5):zone + cr(log(a), df=4):b + hinge(a, 3) + min(a, b) + a:I(b > 1)")
    moved = TABLE.assign(a=2 * TABLE["a"] - 1.5)
    up, down = (terms.evaluate(moved.assign(a=moved["a"] + step)).unit for step in (1e-6, -1e-6))
    assert_allclose(terms.slope(moved, "a").unit, (up - down) / 2e-6, atol=1e-6)
    assert_allclose(terms.evaluate(moved[:3]).unit, terms.evaluate(moved).unit[:3])
    assert terms.jumps_in("b") and not terms.jumps_in("a")


def test_a_heap_of_zeros_does_not_stack_the_knots():
    heaped = TABLE.assign(b=TABLE["b"].where(TABLE["b"] > 2, 0))
    assert np.linalg.matrix_rank(bind("bs(b, df=6)", heaped).evaluate(heaped).unit) == 7


@pytest.mark.parametrize(
    ("right", "words"),
    [
        ("a > 3", r"inside I\(...\)"),
        ("a, b", r"with \+"),
        ("lot size", "backticks"),
        ("a +", "lacks a variable"),
        ("log(a", "closing"),
        ("`a", "no partner"),
        ("bs(a, df=2)", "from 3 to 30"),
        ("bs(a, knots=[9])", "inside the variable's range"),
        ("bs(a, lower=1)", "only df, knots, degree"),
        ("bs(zone, df=4)", "is a category"),
        ("cr(I(a > 3), df=4)", "different values"),
        ("I(a > 1 & b > 2)", "not allowed"),
    ],
)
def test_slips_are_named_in_our_own_words(right, words):
    with pytest.raises(InputError, match=words):
        bind(right)


@pytest.mark.parametrize(
    ("right", "variables"),
    [
        (".", "a b zone lot_size"),
        (". - b", "a zone lot_size"),
        ("log(a) + .", "a b zone lot_size"),
        (".:zone", "zone a b lot_size"),
    ],
)
def test_the_dot_is_every_other_usable_column(right, variables):
    table = TABLE.assign(
        fid=range(80), owner=[f"o{k}" for k in range(80)], town="x", **{"lot size": RNG.random(80)}
    )
    formula, (note,) = expand_dot(f"y ~ {right}", table)
    assert [name.replace(" ", "_") for name in parse_formula(formula).variables] == variables.split()
    assert "'fid' (ids); 'owner' (too many classes); 'town' (constant)" in note
    assert expand_dot("y ~ I(a * .5) + `x . y`", table) == ("y ~ I(a * .5) + `x . y`", [])


PIECES = [
    *[
        "a",
        "b",
        "zone",
        "y",
        ".",
        "0",
        "1",
        "2",
        "1e999",
        "+",
        "-",
        "*",
        ":",
        "/",
        "**",
        "^",
        "|",
        "~",
        "(",
        ")",
        ",",
        "`",
        "'",
        "{",
        "}",
        "[",
        "]",
        ">",
        "==",
        "&",
        "%",
        "%in%",
        "\\",
        "#",
        "é",
    ],
    " ",
    "\n",
    "\0",
]
PIECES += ["I(", "C(", "log(", "bs(a,", "cr(", "df=", "knots=", "hinge(", "nearby(", "(a+b)", "_quoted_0_"]
CALLS = st.recursive(
    st.sampled_from(["a", "b", "zone", "0", "3", "1e999", "[2]", "df=4", "."]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                "I({} > {})",
                "bs({}, {})",
                "ns({}, {})",
                "max({}, {})",
                "({} + {})",
                "{}:{}",
                "{} * {}",
                "I({} ** {})",
                "{} - {}",
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=6,
)


@settings(fuzzing(200))
@given(
    st.sampled_from(["y ~ ", "y ~ ", ""]),
    CALLS | st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(),
)
def test_fuzz_a_formula_gives_columns_or_an_input_error(left, right):
    with capped():
        try:
            terms = Terms(parse_formula(expand_dot(left + right, TABLE)[0]), TABLE, (), {})
            assert terms.evaluate(TABLE).unit.shape == (80, len(terms.unit))
        except InputError as error:
            assert "⧛" not in str(error) and "formulaic" not in str(error)


def test_a_cubic_in_coordinates_is_not_taken_for_a_copy_but_a_copy_is():
    table = TABLE.assign(east=-71 + TABLE["a"] / 40, copy=TABLE["b"].astype("float32"))
    assert prepare("y ~ east + I(east**2) + I(east**3)", table, structure="none").design.size == 4
    for right in ("b + I(east**2) + copy", "east + I(east**2) + I((east + 71)**2)", "a:b + I(a * b)"):
        with pytest.raises(InputError, match="worked out exactly"):
            prepare(f"y ~ {right}", table, structure="none")


def test_a_deep_crossing_of_categories_is_refused_before_it_is_coded():
    table = pd.DataFrame(RNG.integers(0, 2, (3000, 10))).add_prefix("v").astype(str)
    with capped(), pytest.raises(InputError, match="crosses 10 categories"):
        bind(":".join(table), table)
    assert len(bind("*".join(table.columns[:5]), table).unit) == 32


def test_the_dot_keeps_a_line_beside_its_square_but_not_beside_its_spline():
    terms = parse_formula(expand_dot("y ~ . + I(a**2) + bs(b, df=4)", TABLE)[0])
    assert set(terms.factors) == {"a", "zone", "I(a ** 2)", "bs(b, df=4)"}
