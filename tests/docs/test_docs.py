import re
from pathlib import Path

import pytest

from spatialcore.fitting import catalogue

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("model", catalogue.MODELS)
def test_the_table_of_models_follows_the_catalogue(model):
    row = re.search(rf"^\| `{model}` \|.*", (ROOT / "docs" / "models.md").read_text(), re.MULTILINE)[0]
    listed = [tuple(re.findall(r"`(\w+)`", cell)) for cell in row.split("|")[3:-1]]
    assert listed == [catalogue.estimators_for(model, structure) for structure in catalogue.STRUCTURES]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
