"""The report as one HTML file that needs no network and runs no script."""

from datetime import date
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from spatialcore.analysis.headline import headline
from spatialcore.analysis.scenarios import CAVEAT
from spatialcore.common.progress import Progress, portion, silent
from spatialcore.project import Project
from spatialcore.report import findings, sections
from spatialcore.report.blocks import Block, Text
from spatialcore.report.subject import counting_unit, reported_fit


def html_report(
    project: Project, unit: str | None = None, about: str = "", progress: Progress = silent
) -> str:
    """The active fit and every scenario. `unit` is "units", "acres" or "hectares"; `about` credits the data."""
    name, fit = reported_fit(project)
    unit = counting_unit(fit, unit)
    model = sections.model_section(fit, portion(progress, 0, 0.2))
    maps = sections.maps_section(fit, portion(progress, 0.2, 0.35))
    impacts = findings.impacts_section(fit, portion(progress, 0.35, 0.55))
    accounts, share = {}, 0.45 / max(1, len(project.scenarios))
    for done, (title, plan) in enumerate(project.scenarios.items()):
        stage = portion(progress, 0.55 + done * share, 0.55 + (done + 1) * share)
        accounts[title] = findings.scenario_account(fit, plan, unit, stage)

    scenarios: list[Block] = [] if accounts else [Text("No scenario has been made.")]
    for title, account in accounts.items():
        scenarios += [Text(title, "page" if scenarios else "heading"), *account.blocks]
    brief: list[Block] = [
        Text(about, "note"),
        *(Text(warning, "warning") for warning in fit.warnings),
        Text(headline(fit)),
        *(text for title, one in accounts.items() for text in (Text(title, "heading"), Text(one.brief))),
        Text(CAVEAT, "note"),
    ]
    contents = {
        "In brief": brief,
        "Data": sections.data_section(project, fit),
        "Neighbours": sections.weights_section(project, name, fit),
        "Model": model,
        "Maps": maps,
        "Impacts": impacts,
        "Scenarios": scenarios + findings.side_by_side(fit, accounts, unit),
        "Caveats": sections.caveats_section(fit),
    }
    source = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(source).render(
        title=project.name, fit=name, today=date.today(), contents=contents
    )
