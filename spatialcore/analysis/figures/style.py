"""What every figure shares: its colours, and user text kept as text."""

import html

import plotly.graph_objects as go

MAIN = "#17695f"
ACCENT = "#d55e00"
MUTED = "#8a9494"
SHADE = "rgba(60, 160, 145, 0.25)"
INK = "#22262a"


def label(user_text: object) -> str:
    """Text for a title, tick or trace name, where plotly would read HTML, `$` formulas and `%{}` fields."""
    return html.escape(str(user_text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def standing_alone(figure: go.Figure, title: str) -> go.Figure:
    """A figure dressed for a notebook, where no page supplies its heading or theme."""
    return figure.update_layout(
        title={"text": label(title), "font": {"size": 15}},
        template="plotly_white",
        height=(figure.layout.height or 420) + 70,
        margin={"l": 10, "r": 10, "t": 70, "b": 10},
    )
