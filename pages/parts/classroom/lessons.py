"""Five guided lessons. Each has something to try, worked out live, and a question."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

import spatialcore as sc
from pages.parts.classroom import hidden_factor
from pages.parts.classroom.town import chosen_cell, rho_slider, show_built, weights_slider
from pages.parts.widgets import charts
from pages.parts.widgets.glossary import explain
from pages.parts.widgets.map import show_map
from spatialcore.experiments.teaching_town import Town

RISE = 0.1  # in appeal; small, because impacts are slopes


@dataclass(frozen=True)
class Lesson:
    reading: str
    terms: tuple[str, ...]
    activity: Callable[[], None]
    question: str
    answers: dict[str, str]  # each answer, and what to say to it
    right: int


def _weights() -> None:
    left, right = st.columns([3, 2], gap="large")
    with right:
        town = Town(weights=weights_slider("lesson 1", "rook"), side=11)
    cell = chosen_cell(town, "classroom-weights")
    row = town.neighbours(cell)
    is_neighbour = town.layer.index.isin(row.index).astype(int)
    with left:
        show_map(
            town.layer,
            pd.Series(
                pd.Categorical.from_codes(is_neighbour, ["weight 0", f"weight 1/{len(row)}"], ordered=True)
            ),
            key="classroom-weights",
            title="One row of W",
            highlight=pd.Series(True, [cell]),
            height=380,
        )
    right.markdown(
        f"The outlined cell has **{len(row)} neighbours**, each with a weight of **{row.iloc[0]:.3f}**. The other "
        f"{len(town.layer) - len(row) - 1} cells, and the cell itself, get zero.\n\n"
        "**Try:** click a cell in a corner, then one in the middle. Then widen the neighbourhood."
    )


@lru_cache(maxsize=32)
def _total_impacts(town: Town) -> pd.DataFrame:
    fits = {
        "Ignoring space": town.fitted("none"),
        "Spatial model": town.fitted(),
        "Truth": town.truth(),
    }
    tables = {name: fit.impacts() for name, fit in fits.items()}
    rows = {name: table[table["outcome"].astype(bool)].iloc[0] for name, table in tables.items()}
    return 100 * RISE * pd.DataFrame(rows).T[["total", "total_low", "total_high"]].astype(float)


def _ignoring_space() -> None:
    left, right = st.columns([2, 3], gap="large")
    with right:
        town = Town(rho_slider("lesson 2", 0.7, highest=0.9))
        impacts = _total_impacts(town)
        truth, found = impacts.loc["Truth", "total"], impacts.drop("Truth")
        reach = {
            "array": found["total_high"] - found["total"],
            "arrayminus": found["total"] - found["total_low"],
        }
        figure = go.Figure(
            go.Scatter(x=found["total"], y=found.index, error_x=reach, mode="markers", marker_size=12)
        )
        figure.add_vline(truth, line_dash="dash", line_color=charts.ACCENT, annotation_text="truth")
        figure.update_xaxes(title="Rise in the share built on, in points (95% interval)", rangemode="tozero")
        charts.show(figure.update_yaxes(range=[-0.6, 1.6]), "classroom:ignoring", 220)
        st.markdown(
            f"Raising appeal by {RISE} everywhere truly lifts the share built on by about **{truth:.1f}** percentage "
            f"points. From this one map, the spatial model says **{found.loc['Spatial model', 'total']:.1f}** "
            f"and the ordinary model **{found.loc['Ignoring space', 'total']:.1f}**. **Try** rho at 0, then 0.9."
        )
    with left:
        show_built(town, "classroom-ignoring", 400)


def _direct_and_indirect() -> None:
    left, right = st.columns([3, 2], gap="large")
    with right:
        town = Town(rho_slider("lesson 3", 0.5), "rook", side=15)
    cell = chosen_cell(town, "classroom-effects")
    fit, chosen = town.truth(), town.layer.index == cell
    change = (
        100 * (fit.predict(fit.layer.assign(appeal=fit.layer["appeal"] + chosen)) - fit.predict()).iloc[:, 1]
    )
    with left:
        show_map(
            town.layer,
            change,
            key="classroom-effects",
            title="Change in the chance of being built on",
            scale="diverging",
            unit="percentage points",
            value_range=(-40, 40),
            highlight=pd.Series(chosen),
            height=400,
        )
    right.markdown(
        "The outlined cell's appeal has been raised by 1. No other cell's has.\n\n"
        f"- **Direct:** its own chance rises by **{change[cell]:.1f}** points.\n"
        f"- **Indirect:** the other cells' chances rise by **{change[~chosen].sum():.1f}** points between them.\n"
        f"- **Total:** {change.sum() / 100:.2f} more cells built on, on average.\n\n"
        "**Try** rho at 0, then find where the indirect effect overtakes the direct one. Click other cells."
    )


def _displacement() -> None:
    left, right = st.columns([3, 2], gap="large")
    town = Town(side=21)
    width = right.slider(
        "Width of the district, in cells", 3, 15, 11, 2, key="classroom:width", persist_state="session"
    )
    held = right.toggle("The region must still house everyone", key="classroom:held", persist_state="session")
    district = (town.layer[["column", "row"]] - town.side // 2).abs().max(axis=1) <= width // 2
    plan = sc.Scenario([sc.Change(forbid=True, where=district)], hold_totals=held)
    change = sc.simulate(town.truth(), plan).change.iloc[:, 1]
    with left:
        show_map(
            town.layer,
            100 * change,
            key="classroom-displacement",
            title="Change in the chance of being built on",
            scale="diverging",
            unit="percentage points",
            value_range=(-100, 100),
            highlight=district,
            height=400,
        )
    inside, outside, total = (round(part.sum()) for part in (change[district], change[~district], change))
    right.markdown(
        "The expected change in cells built on:\n\n"
        f"- **Inside** the district: **{inside}**\n- **Outside** it: **{outside}**\n"
        f"- **In all:** **{total}**\n\n"
        "**Try** the switch, then widen the district. The same switch is on the Scenarios page."
    )


LESSONS = {
    "1. What W is": Lesson(
        "A spatial model must be told who is next to whom. That list is the **weights matrix, W**: one row for each "
        "cell, saying how much every other cell counts for it. Each row adds up to one, so a cell responds to its "
        "neighbours' *average*. You choose W, so a result worth trusting survives a change of it.",
        ("weights", "contiguity"),
        _weights,
        "You widen every cell's neighbourhood from 4 cells to 24. What happens to the pull of the neighbours?",
        {
            "Together they pull six times as hard": "The weights still add up to one. Look at a single weight.",
            "Each counts for less, and together they count the same": "W says how influence is shared out; rho says "
            "how much of it there is.",
            "Nothing changes": "Twenty more cells now have a say. Look at the weight of the nearest four.",
        },
        right=1,
    ),
    "2. Why ignoring space misleads": Lesson(
        "An ordinary model treats each cell as a world of its own: only a cell's own appeal can matter to it. Below, "
        "that model and a spatial one are fitted to the same simulated map, and asked what more appeal everywhere "
        "would do.",
        ("lag", "total", "interval"),
        _ignoring_space,
        "At a high rho the ordinary model is far from the truth, with a narrow interval. What would more data do?",
        {
            "Bring it to the truth": "More data cure chance error. This model has no way to express spillover at all.",
            "Widen its interval until it holds the truth": "Intervals shrink with more data, right model or wrong.",
            "Make it surer of the same wrong answer": "The error is bias, not chance, and an interval measures only "
            "chance. You can check this under Test the estimators.",
        },
        right=2,
    ),
    "3. Direct and indirect effects": Lesson(
        "Make one cell more appealing and two things happen. That cell is likelier to be built on: the **direct** "
        "effect. Its neighbours lean a little further too, and theirs: the **indirect** effect, or spillover. "
        "A coefficient is neither of these, which is why the Impacts page exists.",
        ("direct", "indirect", "multiplier"),
        _direct_and_indirect,
        "No other cell changes as much as the outlined one. Can the indirect effect still be the larger?",
        {
            "Yes, because it adds up over many cells": "Above a rho of about 0.6, most of the effect here lands on "
            "land whose own appeal never changed.",
            "No, it is always a fraction of the direct effect": "Move rho to 0.85 and compare the two numbers.",
            "Only if rho is above 1": "Rho must stay below 1, and it happens well before that. Try 0.85.",
        },
        right=0,
    ),
    "4. Why local zoning displaces growth": Lesson(
        "The outlined district bans building. Taken alone, that means less building in the town. But households "
        "and firms do not vanish when a district turns them away. If the region must still house them all, "
        "land everywhere else becomes likelier to be built on.",
        ("displacement",),
        _displacement,
        "The region's demand is fixed, and one district bans building. What happens to the region's open land?",
        {
            "It gains all that the district saves": "That holds only if the demand disappears. Try the switch.",
            "It stays about the same: the building moves": "The ban decides where growth goes, not how much. That is "
            "the case for planning at the scale of the market.",
            "It gains even more, through spillover": "Spillover moves growth around, but cannot change a fixed total.",
        },
        right=1,
    ),
    "5. Influence, or a shared place?": Lesson(
        "Neighbours look alike for two reasons. They influence each other, and they share things that nobody "
        "measured, such as a view or good soil. Only the first spreads a policy. In this town the true influence "
        "never changes. Turn up a hidden factor, and see what two models make of it.",
        ("rho", "place_effect"),
        hidden_factor.show,
        "With a strong hidden factor the plain model's rho is far too high. What does that do to a rezoning study?",
        {
            "Nothing: either way the map clusters": "The map does. But a rezoning moves no view and no soil next door.",
            "It promises spillover that will not happen": "The plain model counts the shared place as influence, and "
            "only influence carries a change to other land. That is why the Model page allows for place.",
            "It widens the intervals, so the reader is warned": "Look at the plain model's interval: it is narrow, "
            "and far from the truth.",
        },
        right=1,
    ),
}


def show() -> None:
    title = st.radio(
        "Lesson", list(LESSONS), horizontal=True, key="classroom:lesson", persist_state="session"
    )
    lesson = LESSONS[title]
    st.markdown(lesson.reading, help=explain(*lesson.terms))
    lesson.activity()
    with st.container(border=True):
        answer = st.radio(
            f"**Question.** {lesson.question}", list(lesson.answers), None, key=title, persist_state="session"
        )
        if answer == list(lesson.answers)[lesson.right]:
            st.success(f"Yes. {lesson.answers[answer]}")
        elif answer is not None:
            st.warning(f"Not quite. {lesson.answers[answer]}")
