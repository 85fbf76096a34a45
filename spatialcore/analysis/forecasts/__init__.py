"""How much will change by a year, and where: a history model stepped forward."""

from spatialcore.analysis.forecasts.request import ForecastRequest

__all__ = ["ForecastRequest"]
