"""Plotly figures of fits and scenarios, for notebooks and for the dashboard. None needs the network."""
