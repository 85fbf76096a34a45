import numpy as np
import pandas as pd
import pytest

from spatialcore.common.errors import InputError
from spatialcore.models.shares.areas import OUTSIDE_FLOOR, clean_shares

SHARES = pd.DataFrame([[0.2, 0.0, 0.8], [0.1, 0.4, 0.5], [0.0, 0.0, 1.0]] * 3, columns=["a", "b", "rest"])
AREA = pd.Series(np.arange(2.0, 11.0), name="area")
LAND = SHARES.mul(AREA, axis=0)


@pytest.mark.parametrize(
    ("amounts", "total"), [(LAND, None), (LAND, AREA), (SHARES, AREA), (100 * SHARES, AREA)]
)
def test_areas_fractions_and_percentages_agree(amounts, total):
    land, notes = clean_shares(amounts, total)
    pd.testing.assert_frame_equal(land, LAND)
    assert notes == []


def test_a_cell_with_a_missing_amount_is_left_out():
    land = clean_shares(SHARES.assign(a=SHARES["a"].where(AREA > 2)), AREA)[0]
    pd.testing.assert_frame_equal(land, LAND.loc[1:])


def test_shares_without_a_total_are_cells_of_one_unit():
    land, notes = clean_shares(100 * SHARES)
    pd.testing.assert_frame_equal(land, SHARES)
    assert "one unit of land" in notes[0]


@pytest.mark.parametrize(
    ("row", "mended", "said"),
    [
        ([0.5, 0.5, 0.0], [0.4995, 0.4995, OUTSIDE_FLOOR], "no 'rest'"),
        ([1e-12, -1e-9, 1.0], [0, 0, 1], "read as zero"),
        ([0.33, 0.33, 0.33], [1 / 3] * 3, "miss the whole"),
        ([0.2, 0.2, 0.2], [0.2, 0.2, 0.6], "fall short"),
        ([0.5, 0.5, 1.0], [0.25, 0.25, 0.5], "more than the whole"),
        ([0.0, 0.0, 0.0], None, "no area"),
    ],
)
def test_a_faulty_cell_is_mended_and_reported(row, mended, said):
    shares = SHARES.copy()
    shares.iloc[0] = row
    land, notes = clean_shares(shares, AREA)
    assert len(notes) == 1 and notes[0].startswith("1 of 9 cells") and said in notes[0]
    pd.testing.assert_frame_equal(land.loc[1:], LAND.loc[1:])
    if mended is None:
        assert 0 not in land.index
    else:
        np.testing.assert_allclose(land.loc[0], AREA[0] * np.array(mended), rtol=1e-8)


@pytest.mark.parametrize(
    ("amounts", "total", "said"),
    [
        (LAND.assign(a=-9999.0), None, "'a' is negative in 9"),
        (LAND.assign(b=0.0), None, "any land in 'b'"),
        (LAND.assign(b="x"), None, "'b' does not hold numbers"),
        (LAND[["rest", "a", "b"]], None, "most widespread use last"),
        (LAND * 4047, AREA, "total's unit"),
        (LAND * 0, None, "None of the 9"),
    ],
)
def test_what_cannot_be_mended_is_refused(amounts, total, said):
    with pytest.raises(InputError, match=said):
        clean_shares(amounts, total)
