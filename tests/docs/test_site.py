"""The site builds strictly and needs no network; the bibliography and the citation file keep up with the code."""

import ast
import re
import subprocess
import sys
import unicodedata
from pathlib import Path

import pytest
import yaml

import spatialcore as sc

ROOT = Path(__file__).parents[2]
ESTIMATORS = [
    path
    for path in sorted((ROOT / "spatialcore" / "estimators").rglob("*.py"))
    if re.search(r"^def estimate\(", path.read_text(encoding="utf-8"), re.MULTILINE)
]
CITATION = re.compile(
    r"([A-Z][\w-]+)(?:, [A-Z][\w-]+)*(?: and [\w-]+| et al\.)?(?:'s)? \(?((?:19|20)\d\d|undated)\b"
)


def citations(text):
    """First authors and years, without accents."""
    plain = unicodedata.normalize("NFKD", " ".join(text.split())).encode("ascii", "ignore").decode()
    return set(CITATION.findall(plain))


def test_the_site_builds_with_every_export_and_nothing_from_the_network(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    reference = (tmp_path / "api.html").read_text(encoding="utf-8")
    assert [
        name for name in [*sc.__all__, "plot_impacts"] if not re.search(rf'id="[\w.]+\.{name}"', reference)
    ] == []
    for page in tmp_path.glob("*.html"):
        assert not re.findall(
            r'<(?:script|link|img)[^>]+(?:src|href)="(?:https?:)?//', page.read_text(encoding="utf-8")
        )


@pytest.mark.parametrize("path", ESTIMATORS, ids=lambda path: "/".join(path.parts[-2:]))
def test_each_estimator_cites_the_bibliography(path):
    cited = citations(ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))))
    assert cited and cited <= citations((ROOT / "docs" / "bibliography.md").read_text(encoding="utf-8"))


def test_the_table_of_methods_points_at_files_that_exist():
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", (ROOT / "docs" / "papers.md").read_text(encoding="utf-8"))
    assert len(paths) > 20 and [path for path in paths if not (ROOT / "spatialcore" / path).exists()] == []


def test_the_citation_file_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == sc.__version__
