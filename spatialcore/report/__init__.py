"""A project's active fit as a printable HTML report, and as a script that repeats it."""

from spatialcore.report.document import html_report
from spatialcore.report.script import python_script, script_bundle

__all__ = ["html_report", "python_script", "script_bundle"]
