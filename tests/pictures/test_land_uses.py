import colorsys

import numpy as np
import pandas as pd
import pytest

from spatialcore.pictures import class_colours, colours
from spatialcore.pictures.colour_vision import as_seen, least_difference
from spatialcore.pictures.colours import rgb
from spatialcore.pictures.land_uses import CUSTOMARY, customary_colour


def closest_pair(palette):
    apart = least_difference(rgb(palette), rgb(palette))
    return apart[np.triu_indices(len(palette), 1)].min()


def test_the_simulation_matches_cielab_and_confuses_red_with_green():
    # sRGB's red in CIELAB under D65 is (53.24, 80.09, 67.20).
    np.testing.assert_allclose(as_seen(rgb(["#ff0000"]))[0, 0], [53.24, 80.09, 67.20], atol=0.1)
    red, green = as_seen(rgb(["#d62728", "#2ca02c"]))[0]
    assert np.linalg.norm(red - green) > 100 and closest_pair(["#d62728", "#2ca02c"]) < 12


@pytest.mark.parametrize(
    ("label", "hues"),
    [("Single-Family Residential", (42, 60)), ("multi_family", (25, 42)), ("COMMERCIAL", (0, 20)),
     ("Industrial park", (260, 300)), ("institutional", (200, 240)), ("Open space", (100, 160))],
)  # fmt: skip
def test_uses_get_their_customary_hues(label, hues):
    hue = 360 * colorsys.rgb_to_hsv(*rgb([class_colours([label, "zzz"])[label]])[0])[0]
    assert hues[0] <= hue <= hues[1]


def test_what_a_name_denies_or_does_not_say_gets_no_use_colour():
    assert not any(map(customary_colour, ["non-residential", "not built", "C-1", "other", 7]))


def test_all_the_customary_colours_stay_apart_for_the_colour_blind_on_either_page():
    assert closest_pair([*CUSTOMARY, colours.MISSING_COLOUR]) > colours.CLEARLY_APART
    uses = ["residential", "apartments", "business", "industry", "civic", "park", "farm", "forest", "other"]
    rng = np.random.default_rng(0)
    for _ in range(30):
        values = pd.Series([*rng.choice(uses, 6, replace=False), "unknown"])
        colouring = colours.colour_units(values.index, values, "classes")
        assert closest_pair(colouring.palette) > 14
        assert closest_pair([*colours.on_dark(colouring).palette, "#151a1a"]) > 14


def test_dark_ramps_grow_brighter_with_size_for_every_kind_of_vision():
    assert (np.diff(as_seen(rgb(colours.DARK_SEQUENTIAL))[..., 0]) > 0).all()
    steps = np.diff(as_seen(rgb(colours.DARK_DIVERGING))[..., 0])
    assert (steps[:, :3] < 0).all() and (steps[:, 3:] > 0).all()


def test_zone_codes_are_read_only_where_r_is_residential():
    found = class_colours(["R-1", "R-2", "R-3", "C-1", "I", "MX", "OS"])
    named = {"R-1": "homes", "R-2": "flats", "C-1": "shops", "I": "industry", "MX": "mixed", "OS": "park"}
    assert all(found[zone] == customary_colour(use) for zone, use in named.items())
    assert closest_pair(list(found.values())) > 14
    assert not set(class_colours(["A-1", "B", "C-1"]).values()) & set(CUSTOMARY)
