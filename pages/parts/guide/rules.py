"""The part of step 3 that is about rules: the limits proposed, and today's."""

import pandas as pd
import streamlit as st

from pages.parts.guide import progress
from pages.parts.widgets import measures, text
from pages.parts.workspace import state
from pages.parts.zoning import editor
from spatialcore.guided import Proposal, Site
from spatialcore.layers.codes import labels
from spatialcore.layers.provenance import listed
from spatialcore.project import Project
from spatialcore.zoning import Rules
from spatialcore.zoning.columns import COLUMNS, RULES, usual_column

_LIMITS = [rule for rule in RULES if rule != "dwelling"]


def ask_changes(saved: Proposal) -> tuple[tuple[str, float | None], ...]:
    """Each limit that is set or lifted, by the name of its column. The others stay as they are."""
    earlier = dict(saved.rules)
    columns = {rule: usual_column(rule, measures.current().name) for rule in _LIMITS}
    # A limit keeps the unit that it was given in, so the switch of measures alone changes no proposal.
    columns |= {COLUMNS[name].rule: COLUMNS[name] for name in earlier}
    lifted_before = [COLUMNS[name].rule for name, value in earlier.items() if value is None]
    changes: dict[str, float | None] = {}
    row = st.container(horizontal=True, vertical_alignment="bottom")

    def ask(rule: str) -> None:
        column, scale = columns[rule], 100 if rule == "coverage" else 1
        before = earlier.get(column.name)
        typed = st.number_input(
            column.heading,
            min_value=0.0,
            value=None if before is None else round(float(before) * scale, 8),
            step=1.0,
            format="%g",
            placeholder="As today",
            key=state.key(f"guide:rule:{column.name}"),
            help=editor.HELP[rule],
        )
        if typed is not None:
            changes[column.name] = typed / scale

    with row:
        ask("storeys")
        ask("coverage")
        with st.popover("More limits"):
            for rule in _LIMITS:
                if rule not in ("storeys", "coverage"):
                    ask(rule)
    lifted = st.multiselect(
        "Limits to remove",
        _LIMITS,
        lifted_before,
        lambda rule: columns[rule].words.capitalize(),
        key=state.key("guide:lifted"),
        placeholder="None",
        select_all=False,
    )
    if both := [columns[rule].words for rule in lifted if columns[rule].name in changes]:
        st.warning(
            f"{text.escape(listed(both))} is both set and removed, so the number that you set is used."
        )
    return tuple(({columns[rule].name: None for rule in lifted} | changes).items())


def ask_todays(project: Project, site: Site, inside: pd.Series, proposal: Proposal) -> None:
    """The rules in force, with the area's zones first. It opens by itself when the proposal needs them."""
    zones = labels(project.layer[site.zone])
    involved = [
        *zones[inside].value_counts().index,
        *[proposal.zone] * (proposal.what == "zone" and bool(proposal.zone)),
    ]
    rules = Rules(zones=(), columns=(), values=()) if project.zoning is None else project.zoning.rules
    lacking = [zone for zone, row in zip(involved, rules.rows_for(involved), strict=True) if row < 0]
    needed = proposal.what == "rules" and project.zoning is None
    label = "Today's rules" + (
        ": enter them for an answer in homes" if lacking or project.zoning is None else ""
    )

    def keep(new: Rules) -> None:
        changed = (
            site.zoning(new, measures.current()) if new.zones and project.zoning is None else project.zoning
        )
        project.zoning = changed.but(rules=new) if new.zones and changed else None
        progress.advance(project, progress.PROPOSAL)

    with st.expander(label, expanded=needed, icon=":material/rule:", key=state.key("guide:todays")):
        if lacking:
            st.caption(f"No rules yet for {text.escape(listed(dict.fromkeys(lacking)))}.")
        st.caption(
            "The model learns only from zones that have rules, so give all those where homes are built."
        )
        order = list(dict.fromkeys([*involved, *zones.value_counts().index]))
        editor.ask_rules(rules, order, "guide:rules", keep, rows=6)
