"""Zoning rules, and the capacity that they give each lot."""
