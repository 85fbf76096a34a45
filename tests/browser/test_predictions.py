import io
import re

import pandas as pd
import pytest


def test_one_click_reaches_a_map_that_can_be_recoloured_inspected_and_downloaded(app):
    view = app.load_example().map("predictions")
    residential = view.assert_painted(colours=5, share=0.4)
    assert "Probability of residential" in view.legend()

    app.choose("Outcome", "farm")
    assert (view.assert_painted(colours=5) != residential).any(axis=2).mean() > 0.3
    card = view.hover(0.8, 0.55)
    parcel, chance = re.search(r"parcel_id: (\w+)", card)[1], re.search(r"farm: ([\d.]+)%", card)[1]
    view.click(0.8, 0.55)
    app.wait_for(f"parcel_id {parcel}")
    assert f"farm: {chance}%" in app.text()

    table = pd.read_csv(io.BytesIO(app.download("CSV")), index_col="parcel_id")
    assert 100 * table.loc[parcel, "probability_farm"] == pytest.approx(float(chance), abs=0.051)

    app.choose("Show", "Most likely")
    view.assert_painted(colours=3)
    assert "industrial" in view.legend()
    app.choose("Show", "Residual")
    view.assert_painted(colours=3)
    assert "percentage points" in view.legend()
