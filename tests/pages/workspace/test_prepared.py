import threading

import pytest

import spatialcore as sc
from pages.parts.workspace import prepared, samples
from pages.parts.workspace.holdings import Workspace


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Start a server afresh, and have it work out a fit on a sample. Returns the project, and whether it did."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(prepared, "in_use", threading.Event())
    prepared.in_use.set()

    def begin():
        monkeypatch.setattr(samples, "_built", {})
        runs = []

        def work():
            runs.append(project := samples.sample_project("baltimore"))
            project.add_fit("first", sc.fit("PRICE ~ AGE", project.layer), None)
            return project

        return samples.prepared_on("baltimore", "example", work), bool(runs)

    return begin


def test_the_next_start_finds_the_same_result_and_it_is_still_public(start):
    (first, worked), (second, again) = start(), start()
    assert worked and not again and second.fits["first"].predict().equals(first.fits["first"].predict())
    assert samples.public_content(Workspace(second), "fit", (1,)) is not None


def test_a_damaged_file_or_other_code_means_working_it_out_again(start, tmp_path, monkeypatch):
    start()
    (kept,) = tmp_path.rglob("example.*")
    kept.write_bytes(kept.read_bytes()[:-50])
    assert [start()[1], start()[1]] == [True, False]
    (tmp_path / "newer-1.0.dist-info").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(prepared, "_edition", prepared._edition.__wrapped__)
    assert start()[1]
