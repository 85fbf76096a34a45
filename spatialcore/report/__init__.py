"""A project as a two-page brief, as a full report, and as a script that repeats it."""

from spatialcore.report.brief import html_brief
from spatialcore.report.document import html_report
from spatialcore.report.script import python_script, script_bundle

__all__ = ["html_brief", "html_report", "python_script", "script_bundle"]
