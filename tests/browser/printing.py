"""Printing a document in Chromium, and checking a page with axe."""

import re

from axe_playwright_python.sync_playwright import Axe

# What lies beyond the bottom of each sheet would be cut off in print.
_OVERFLOW = "[...document.querySelectorAll('.sheet')].map((sheet) => sheet.scrollHeight - sheet.clientHeight)"


def printed(page, html, paper):
    """The PDF, its number of pages, and the pixels by which the fuller sheet overflows."""
    page.emulate_media(media="print")
    page.set_content(html)
    pdf = page.pdf(format=paper)
    return pdf, len(re.findall(rb"/Type\s*/Page\b", pdf)), max(page.evaluate(_OVERFLOW), default=0)


def serious_findings(page_or_frame, within=None):
    """Each serious or critical finding, as its rule and the markup at fault."""
    found = Axe().run(page_or_frame, within).response["violations"]
    return [
        (finding["id"], node["html"][:200])
        for finding in found
        if finding["impact"] in ("serious", "critical")
        for node in finding["nodes"]
    ]
