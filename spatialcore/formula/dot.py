"""The `.` of a formula such as `built ~ .`: every other usable column."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from spatialcore.common.errors import InputError
from spatialcore.common.labels import listing
from spatialcore.formula.expression import hide_quoted
from spatialcore.formula.parse import DOT, parse_formula, quote
from spatialcore.layers.steps.lineage import made_from_outcome

_MOST_LEVELS = 30
_ID = re.compile(r"(?i:(.*[_ .])?(id|fid|oid|gid|objectid|geoid\d*|fips|pin|apn|key|no|index))|.*[a-z]I[Dd]")


def _unusable(values: pd.Series) -> str | None:
    known = values.dropna()
    if values.dtype.kind in "mM" or pd.api.types.infer_dtype(known) in ("date", "datetime"):
        return "dates"
    if len(known) < len(values) / 2:
        return "mostly missing"
    numeric = pd.api.types.is_numeric_dtype(known)
    distinct = (known if numeric else known.astype(str)).nunique()
    if distinct < 2:
        return "constant"
    if not numeric:
        return "too many classes" if distinct > min(_MOST_LEVELS, max(len(known) / 3, 2)) else None
    whole = values.dtype.kind != "b" and not np.any(known % 1)
    counting = whole and distinct == len(known) and known.max() - known.min() < 1.25 * len(known)
    return "ids" if counting or (whole and distinct > 2 and _ID.fullmatch(str(values.name))) else None


def expand_dot(formula: str, layer: pd.DataFrame, skip: Iterable[str | None] = ()) -> tuple[str, list[str]]:
    """The formula with the columns written out, and a note on any that were left out.

    As in R, `. + I(acres ** 2)` keeps acres and `. - acres` does not. A column in C(...) or a spline is not
    repeated, since those already hold all that it could add.
    """
    if not isinstance(formula, str) or not isinstance(layer, pd.DataFrame):
        return formula, []
    plain, quoted = hide_quoted(formula)
    left, _, right = plain.partition("~")
    if not DOT.search(right):
        return formula, []

    def restored(text: str) -> str:
        return re.sub(r"_quoted_\d+_", lambda match: f"`{quoted.get(match[0], match[0])}`", text)

    # With minus read as plus, the columns that are taken away are named too.
    rest = parse_formula(restored(f"{left}~{DOT.sub('_dot_', right).replace('-', '+')}"))
    outcomes = [name for outcome in rest.outcomes for name in outcome.names]
    if absent := [
        name
        for name in re.findall(r"-\s*([^\W\d][\w.]*)(?![\w.(])", right)
        if quoted.get(name, name) not in layer
    ]:
        raise InputError(
            f"The layer has no column '{quoted.get(absent[0], absent[0])}' to take away. Check its name."
        )
    covered = [term[0] for term in rest.terms if len(term) == 1 and (term[0].as_category or term[0].spline)]
    named = {*outcomes, *skip, *(factor.root for factor in covered)}
    chosen: list[str] = []
    left_out: dict[str, list[str]] = {}
    for name, values in layer.items():
        if name in named or str(values.dtype) == "geometry":
            continue
        why = (
            "named with a backtick or a number"
            if not isinstance(name, str) or "`" in name
            else _unusable(values)
        )
        why = why or (
            "tied to the outcome by a step" if made_from_outcome(layer, outcomes, str(name)) else None
        )
        (left_out.setdefault(why, []) if why else chosen).append(str(name))
    reasons = "; ".join(f"{listing(names)} ({why})" for why, names in left_out.items())
    if not chosen:
        raise InputError(
            f"The '.' finds no other usable column{f': {reasons}' * bool(reasons)}. Name the variables."
        )
    written = " + ".join(map(quote, chosen))
    alone = re.search(rf"(^|\+)\s*{DOT.pattern}\s*($|[+-])", right) and len(DOT.findall(right)) == 1
    expanded = restored(f"{left}~{DOT.sub(lambda _: written if alone else f'({written})', right)}")
    return expanded, [f"The formula's '.' leaves out {reasons}."] * bool(reasons)
