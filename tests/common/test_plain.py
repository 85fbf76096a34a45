import re

import numpy as np
import pytest

from spatialcore.common import plain


@pytest.mark.parametrize(
    ("value", "told"),
    [
        (2.6e-15, "about 0"),
        (-0.0091, "−0.01"),
        (0.456, "0.46"),
        (3.04, "3"),
        (245.4, "245"),
        (12867.0, "12,900"),
    ],
)
def test_numbers_read_plainly(value, told):
    assert plain.number(value) == told


def test_no_number_has_an_exponent_or_strays_from_its_value():
    rng = np.random.default_rng(0)
    for value in rng.normal(size=500) * 10.0 ** rng.integers(-18, 12, 500):
        told = plain.number(value, sign=True)
        assert re.fullmatch(r"about 0|[+−][\d,]+(\.\d\d?)?", told)
        read = float(told.removeprefix("about ").replace("−", "-").replace(",", ""))
        assert read == pytest.approx(value, rel=0.05, abs=0.005)


def test_counts_chances_and_ranges():
    assert [plain.HOMES.count(n) for n in (1, 12867, 1.02, 0.01)] == [
        "1 home", "12,867 homes", "1 home", "about 0 homes",
    ]  # fmt: skip
    assert [plain.percent(p) for p in (0, 1e-9, 0.042, 0.999, 1)] == [
        "0%",
        "under 0.1%",
        "4.2%",
        "over 99%",
        "100%",
    ]
    assert plain.points(-0.0091) == "−0.91 percentage points"
    assert plain.span(-0.001, 41.3) == "0 to 41"
