"""The Classroom's simulated town: how clustering grows, and how a push spreads."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import streamlit as st

from pages.parts.widgets import text
from pages.parts.widgets.glossary import explain
from pages.parts.widgets.map import clicked_unit, show_map
from spatialcore.experiments.teaching_town import Town

NEIGHBOURS = {
    "rook": "4 (edges)",
    "queen": "8 (and corners)",
    "queen:2": "24 (two rings)",
    "band:410": "48 (a circle)",
}
STEPS = 10
STEP_SECONDS = 0.8


def rho_slider(key: str, value: float, lowest: float = 0.0, highest: float = 0.95) -> float:
    label = "Neighbour influence (rho)"
    return st.slider(
        label,
        lowest,
        highest,
        value,
        0.05,
        key=f"classroom:{key}:rho",
        help=explain("rho"),
        persist_state="session",
    )


def weights_slider(key: str, value: str = "queen") -> str:
    return st.select_slider(
        "Neighbours of each cell (W)",
        list(NEIGHBOURS),
        value,
        format_func=NEIGHBOURS.__getitem__,
        key=f"classroom:{key}:weights",
        help=explain("weights"),
        persist_state="session",
    )


def chosen_cell(town: Town, key: str) -> int:
    cell = clicked_unit(town.layer, key)
    return town.centre if cell is None else int(town.layer.index.get_loc(cell))


def show_built(town: Town, key: str, height: int = 460) -> None:
    built = pd.Categorical.from_codes((town.leaning() > 0).astype(int), ["open", "built on"], ordered=True)
    show_map(town.layer, pd.Series(built), key=key, title="What you see", height=height)


def clustering() -> None:
    first, second, third = st.columns(3, gap="large")
    with first:
        rho = rho_slider("clustering", 0.0, lowest=-0.9)
    with second:
        weights = weights_slider("clustering")
    strength = third.slider(
        "Strength of a cell's own appeal",
        0.0,
        3.0,
        1.0,
        0.25,
        key="classroom:strength",
        help="Appeal is the model's one variable; this is its coefficient. At 0 only chance and the neighbours matter.",
        persist_state="session",
    )
    town = Town(rho, weights, strength)
    left, right = st.columns(2)
    with left:
        show_built(town, "classroom-built")
    with right:
        show_map(
            town.layer,
            town.leaning(),
            key="classroom-leaning",
            title="The leaning",
            scale="diverging",
            hover=town.layer[["appeal", "chance"]],
            height=460,
        )
    st.markdown(
        f"**{town.alike():.0%}** of a cell's neighbours match it, against **{replace(town, rho=0.0).alike():.0%}** "
        "with no neighbour influence. Each cell's appeal and luck never change here: only your sliders do."
    )
    st.caption(
        "Leaning = rho × the neighbours' average leaning + strength × appeal + chance. A cell is built on where its "
        "leaning is above zero.",
        help=explain("propensity", "lag"),
    )


@dataclass
class _Player:
    cell: int
    step: int = 1
    stepped_at: float | None = None  # None when it is not playing

    def play(self) -> None:
        self.step, self.stepped_at = 0, time.monotonic()

    def move(self, steps: int) -> None:
        self.step, self.stepped_at = min(max(self.step + steps, 0), STEPS), None

    def tick(self) -> None:
        if self.stepped_at is not None and time.monotonic() - self.stepped_at > STEP_SECONDS / 2:
            self.move(1)
            self.stepped_at = time.monotonic() if self.step < STEPS else None


def multiplier() -> None:
    first, second, third = st.columns(3, gap="large", vertical_alignment="center")
    with first:
        rho = rho_slider("multiplier", 0.7)
    with second:
        town = Town(rho, weights_slider("multiplier", "rook"), side=21)
    cell = chosen_cell(town, "classroom-ripple")
    player = st.session_state.setdefault("classroom:player", _Player(cell))
    if cell != player.cell:
        player.cell = cell
        player.play()
    with third.container(horizontal=True):
        st.button("Play", type="primary", on_click=player.play)
        st.button("Back", on_click=player.move, args=(-1,))
        st.button("Next", on_click=player.move, args=(1,))
    playing = player.stepped_at is not None
    st.fragment(_ripple, run_every=STEP_SECONDS if playing else None)(town, player, playing)


def _ripple(town: Town, player: _Player, playing: bool) -> None:
    player.tick()
    # Only a run of the whole page can start or stop the timer.
    if chosen_cell(town, "classroom-ripple") != player.cell or playing != (player.stepped_at is not None):
        st.rerun()
    with text.friendly_errors():
        _show_step(town, player.cell, player.step)


def _show_step(town: Town, cell: int, step: int) -> None:
    left, right = st.columns([3, 2], gap="large")
    right.subheader(f"Step {step}", help=explain("multiplier"), anchor=False)
    terms, whole = town.ripple(cell, step), town.whole_ripple(cell)
    felt = terms.sum(axis=0)
    bands = ["none", "under 0.0001", "to 0.001", "to 0.01", "to 0.1", "over 0.1"]
    codes = np.digitize(felt, [0, 1e-4, 1e-3, 1e-2, 1e-1], right=True)
    with left:
        show_map(
            town.layer,
            pd.Series(pd.Categorical.from_codes(codes, bands, ordered=True)),
            key="classroom-ripple",
            title=f"Rise in leaning after step {step}",
            hover=pd.DataFrame({"So far": felt, "In this step": terms[-1], "In the end": whole}),
            highlight=pd.Series(True, [cell]),
            height=480,
        )
    right.markdown(
        "**Click any cell** to push its leaning up by 1. Its neighbours take on some of that, then theirs do, and "
        "some comes back.\n\n"
        f"- Step {step} adds **{terms[-1].sum():.3f}** across the town.\n"
        f"- The push has reached **{(felt > 0).sum():,}** of {len(felt):,} cells.\n"
        f"- The cell itself is up **{felt[cell]:.3f}**, and will end at {whole[cell]:.3f}.\n"
        f"- All the others are up **{felt.sum() - felt[cell]:.3f}**, and will end at {whole.sum() - whole[cell]:.3f}."
    )
    right.progress(
        min(1.0, felt.sum() / whole.sum()), f"{felt.sum() / whole.sum():.0%} of the whole effect has arrived"
    )
    right.caption("Steps are terms of I + ρW + ρ²W² + …, not years: the model describes where things settle.")
