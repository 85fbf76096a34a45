"""Charts that are built once, since plotly takes longer over one than a page does over all the rest."""

from collections.abc import Callable

import plotly.graph_objects as go

from pages.parts.widgets import charts
from pages.parts.workspace import state


def show(key: str, depends_on: tuple, build: Callable[[], go.Figure], height: int | None = None) -> None:
    """`depends_on` is as for `state.remember`."""
    inputs = (depends_on, height, charts.ink())
    charts.draw(state.remember(f"chart:{key}", inputs, lambda: charts.dressed(build(), height)), key)
