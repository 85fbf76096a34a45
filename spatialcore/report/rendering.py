"""The one template behind the brief and the report. It escapes every text."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template


@cache
def _template() -> Template:
    loader = PackageLoader("spatialcore.report", ".")
    options: dict[str, Any] = {"autoescape": True, "trim_blocks": True, "lstrip_blocks": True}
    return Environment(loader=loader, undefined=StrictUndefined, **options).get_template("report.html.jinja")


def render(**values: Any) -> str:
    return _template().render(**values)
