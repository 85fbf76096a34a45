"""One small form for each kind of step. A form returns its step, or raises `Unready`."""

from collections.abc import Callable

import streamlit as st
from geopandas import GeoDataFrame

from pages.parts.data import view
from pages.parts.data.widgets import MOST_CLASSES, Form, Unready
from pages.parts.widgets import text
from pages.parts.workspace import state
from spatialcore import layers
from spatialcore.layers import Step
from spatialcore.layers.codes import attributes, id_columns, is_quantity, labels, levels
from spatialcore.layers.provenance import listed
from spatialcore.layers.steps.base import Value
from spatialcore.layers.steps.measures import AREA_WORDS
from spatialcore.layers.steps.rows import Rule


def _area(form: Form) -> Step:
    unit = form.pick("Measured in", AREA_WORDS)
    return layers.Area(name=form.name("area", unit), unit=unit)


def _distance_to_layer(form: Form) -> Step:
    source, unit = form.source("To the nearest of")[0], form.unit()
    st.caption("In a straight line, from a point inside each unit.")
    return layers.DistanceToLayer(name=form.name("dist", source, unit), source=source, unit=unit)


def _distance_to_point(form: Form) -> Step:
    if (point := view.ask_for_point()) is None:
        raise Unready("Click the place on the map, such as the town centre.")
    st.caption("Click the map again to move the point.")
    unit, crs = form.unit(), form.layer.crs and form.layer.crs.to_string()
    return layers.DistanceToPoint(
        name=form.name("dist_point", unit), x=point.x, y=point.y, unit=unit, crs=crs
    )


def _overlay_attribute(form: Form) -> Step:
    name, source = form.source("Polygon layer", polygons=True)
    column = form.pick("Column to take", attributes(source))
    rules = {"point": "The one at a point inside the unit", "largest": "The one that covers most of it"}
    rule = form.pick("Where a unit lies in several polygons", rules)
    outside = st.text_input(
        "Value outside every polygon", placeholder="Missing", key=form.key("outside")
    ).strip()
    return layers.OverlayAttribute(
        name=form.name(column), source=name, column=column, rule=rule, outside=outside or None
    )


def _overlay_share(form: Form) -> Step:
    name, source = form.source("Polygon layer", polygons=True)
    column = form.pick(
        "Count", {None: "All its polygons"} | {one: f"Some, by {one}" for one in attributes(source)}
    )
    values = form.values("With the values", source[column]) if column else ()
    return layers.OverlayShare(
        name=form.name("share", *values[:1] or [name]), source=name, column=column, values=values
    )


def _within_radius(form: Form) -> Step:
    mapped = {name: name for name, frame in form.project.sources.items() if isinstance(frame, GeoDataFrame)}
    source = form.pick("Look at", {None: "The other units", **mapped})
    frame = form.project.sources[source] if source else form.layer
    statistic = form.pick(
        "Work out",
        {
            "share": "The share in a class",
            "mean": "The mean of a number",
            "density": "How many per square km",
        },
    )
    column, values = None, tuple[str, ...]()
    if statistic == "mean":
        column = form.pick("Number", form.quantities(frame))
    elif statistic == "share" or st.checkbox("Count only some classes", key=form.key("some")):
        column = form.pick("Column of classes", form.classes(frame))
        values = form.values("Classes", frame[column])
    radius = st.number_input("Radius in metres", 1, None, 500, 100, key=form.key("radius"))
    if column and not source:
        outcomes = {name for fit in form.project.fits.values() for name in fit.problem.used_columns[:1]}
        lead = f"'{column}' is the outcome of one of your fits. " if column in outcomes else ""
        (st.warning if lead else st.caption)(
            f"{text.escape(lead)} A variable built from the outcome itself makes neighbours explain each other in "
            "a circle, and biases the model. Use an earlier date's land use, or another column."
        )
    name = form.name(statistic, *values[:1] or [column or source or "units"], f"{radius}m")
    return layers.WithinRadius(
        name=name, statistic=statistic, radius=radius, column=column, values=values, source=source
    )


def _group_codes(form: Form) -> Step:
    column = form.pick("Column of codes", attributes(form.layer))
    st.caption("Pick codes, or type a range such as 300-399 or a beginning such as 9\\*.")
    groups: dict[str, tuple[Value, ...]] = {}
    for number in range(1, st.number_input("Number of classes", 1, 20, 2, key=form.key("count")) + 1):
        left, right = st.columns([2, 3])
        name = left.text_input(f"Class {number}", f"class {number}", key=form.key("class", number)).strip()
        with right:
            codes = form.values(
                f"Codes of class {number}", form.layer[column], needed=False, accept_new_options=True
            )
        if name and codes:
            groups[name] = groups.get(name, ()) + codes
    other = st.text_input("Class for all other codes", "other", placeholder="Missing", key=form.key("other"))
    name = form.name(column, "class")
    if not groups:
        raise Unready("Give at least one class some codes.")
    return layers.GroupCodes(name=name, column=column, groups=groups, other=other.strip() or None)


def _conversion(form: Form) -> Step:
    layer = form.layer
    lacking = (
        "This needs a column of land use for each date. Join the other date's, or take it from its layer."
    )
    before = form.pick("Land use at the first date", form.classes(), lacking)
    after = form.pick(
        "Land use at the second date", [name for name in form.classes() if name != before], lacking
    )
    first, same = levels(layer[before]), {}
    if new := [level for level in levels(layer[after]) if level not in first]:
        with st.expander(f"Classes found only at the second date ({len(new)})"):
            for level in new[:MOST_CLASSES]:
                label = text.escape(f"'{level}' used to be called")
                if old := st.selectbox(
                    label, first, index=None, placeholder="It is new", key=form.key(before, after, level)
                ):
                    same[level] = old
    table = state.remember(
        "data:transitions",
        (layer, before, after, same),
        lambda: layers.transition_table(layer, before, after, same),
    )
    st.caption("Units by first date (rows) and second date (columns)")
    st.dataframe(table)
    at_risk = form.values("Classes that could change (at risk)", layer[before])
    later = labels(layer[after]).replace(same).rename(f"{after} {same}")
    became = form.values(
        "Count a change to", later, needed=False, placeholder="Any class, each as its own outcome"
    )
    keep = st.checkbox("Keep the other units on the map", key=form.key("keep"))
    if not keep:
        st.caption("The other units are left out, so make any variable that needs them first.")
    name = form.name("became", *became[:1])
    return layers.Conversion(
        name=name, before=before, after=after, at_risk=at_risk, became=became, same=same, keep_others=keep
    )


def _filter_rows(form: Form) -> Step:
    column = form.pick("Keep the units whose", attributes(form.layer))
    values = form.layer[column]
    rule = form.pick("Rule", ["between"] * is_quantity(values) + ["is", "is not", "is known"])
    if rule != "between":
        chosen = () if rule == "is known" else form.values("Values", values)
        return layers.FilterRows(column=column, rule=rule, values=chosen)
    low, high = (
        st.number_input(label, value=None, format="%g", placeholder="No limit", key=form.key(column, label))
        for label in ("At least", "At most")
    )
    if low is None and high is None:
        raise Unready("Give at least one limit.")
    bounded: Rule = "at most" if low is None else "at least" if high is None else "between"
    return layers.FilterRows(
        column=column, rule=bounded, values=tuple(one for one in (low, high) if one is not None)
    )


def _join_table(form: Form) -> Step:
    sources = form.project.sources
    tables_first = sorted(sources, key=lambda name: isinstance(sources[name], GeoDataFrame))
    name = form.pick("Table", tables_first, "First add the table on the Further layers tab.")
    table = sources[name]
    ours = dict.fromkeys([*id_columns(form.layer), *attributes(form.layer)])
    shared = {column.lower() for column in attributes(table)}
    key = form.pick("Key in the layer", sorted(ours, key=lambda column: column.lower() not in shared))
    source_key = form.pick(
        "Key in the table", sorted(attributes(table), key=lambda column: column.lower() != key.lower())
    )
    others = [column for column in attributes(table) if column != source_key]
    columns = st.multiselect("Columns to add", others, placeholder="All", key=form.key(name, source_key))
    return layers.JoinTable(source=name, key=key, source_key=source_key, columns=tuple(columns))


def _merge_rare(form: Form) -> Step:
    column = form.pick("Column", [name for name in attributes(form.layer) if name not in form.quantities()])
    minimum = st.number_input("Merge classes with fewer units than", 2, None, 30, key=form.key("minimum"))
    counts = form.layer[column].value_counts()
    if not len(rare := counts.index[counts < minimum]):
        raise Unready("No class is that rare.")
    st.caption(text.escape(f"That merges {listed(rare)}."))
    return layers.MergeRare(
        column=column, minimum=minimum, into=st.text_input("Into", "other", key=form.key("into"))
    )


def _set_order(form: Form) -> Step:
    column = form.pick("Column", form.classes())
    order = form.values("Its classes, from lowest to highest", form.layer[column], needed=False)
    if len(order) < form.layer[column].nunique():
        raise Unready("Pick every class, the lowest first.")
    return layers.SetOrder(column=column, order=order)


def _make_missing(form: Form) -> Step:
    column = form.pick("Column", attributes(form.layer))
    return layers.MakeMissing(
        column=column, values=form.values("Values that mean 'unknown'", form.layer[column])
    )


def _set_type(form: Form) -> Step:
    column = form.pick("Column", attributes(form.layer))
    if is_quantity(form.layer[column]):
        st.caption("It holds numbers now. This makes each value a class, as suits codes.")
        return layers.SetType(column=column, to="classes")
    st.caption("It holds classes now. This makes it numbers; whatever is not a number becomes missing.")
    return layers.SetType(
        column=column, to="numbers", decimal=form.pick("Decimals follow", {".": "A point", ",": "A comma"})
    )


def _set_crs(form: Form) -> Step:
    st.caption(
        "Only for a layer that lands in the wrong place. Layers in different systems are lined up for you."
    )
    crs = st.text_input(
        "The coordinates are really in", placeholder="Its EPSG code", key=form.key("crs")
    ).strip()
    swap = st.checkbox("x and y are swapped", key=form.key("swap"))
    if not crs:
        raise Unready("Give the code of a coordinate system.")
    return layers.SetCrs(crs=crs, swap_axes=swap)


TOOLS: dict[str, Callable[[Form], Step]] = {
    "Distance to another layer": _distance_to_layer,
    "Distance to a point on the map": _distance_to_point,
    "Area": _area,
    "Zone or other value from a polygon layer": _overlay_attribute,
    "Share covered by a polygon layer": _overlay_share,
    "Surroundings within a radius": _within_radius,
    "Group codes into classes": _group_codes,
    "Change between two dates": _conversion,
    "Join a table": _join_table,
    "Keep only some units": _filter_rows,
    "Merge rare classes": _merge_rare,
    "Put classes in order": _set_order,
    "Make a value missing": _make_missing,
    "Treat as numbers or as classes": _set_type,
    "Correct the coordinate system": _set_crs,
}
