"""Every Python snippet in the README and the docs runs as pasted, in order within its page."""

import re
import sys
import textwrap
import types
from pathlib import Path

import pytest

from spatialcore.models import registry

ROOT = Path(__file__).parents[2]
SNIPPET = re.compile(r"^ *```python\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")] if "```python" in page.read_text("utf-8")
]


@pytest.fixture
def namespace(tmp_path, monkeypatch):
    """A script's own module in an empty folder. Models that it registers are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "snippet", module := types.ModuleType("snippet"))
    known = dict(registry.MODELS)
    yield vars(module)
    registry.MODELS.clear()
    registry.MODELS.update(known)


@pytest.mark.filterwarnings("error::DeprecationWarning:snippet")
@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_snippets_run(page, namespace):
    text = page.read_text(encoding="utf-8")
    snippets = list(SNIPPET.finditer(text))
    assert len(snippets) == text.count("```python")
    for snippet in snippets:
        # Blank lines make a traceback's line numbers those of the page.
        source = "\n" * text.count("\n", 0, snippet.start(1)) + textwrap.dedent(snippet[1])
        exec(compile(source, page, "exec"), namespace)
