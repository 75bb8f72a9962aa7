"""The manual's notebook runs in a real kernel, and what its text claims is what it prints."""

import shutil

import nbformat
from nbclient import NotebookClient

from tests.manual import sample

NOTEBOOK = sample.PATH.with_name("from_dataframe_to_briefing.ipynb")


def test_the_notebook_is_stored_without_outputs():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


def test_the_notebook_goes_from_a_dataframe_to_a_briefing(tmp_path, monkeypatch):
    shutil.copy(sample.PATH, tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))  # so that the kernel is this environment's
    notebook, truth = nbformat.read(NOTEBOOK, as_version=4), sample.outbreak()
    text = " ".join(" ".join(cell.source for cell in notebook.cells).split())
    probe = "found = now.present; [found.r.lower, found.r.upper, found.week.lower, found.week.upper]"
    notebook.cells.append(nbformat.v4.new_code_cell(probe))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(tmp_path)}}).execute()

    outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    assert [each for each in outputs if each.output_type == "stream"] == []
    *shown, same_fit, ranges = (each.data for each in outputs)
    assert sum("epi-finding" in each.get("text/html", "") for each in shown) == 8
    assert sum("application/vnd.plotly.v1+json" in each for each in shown) == 2
    assert same_fit["text/plain"] == "True" and (tmp_path / "county.pptx").read_bytes().startswith(b"PK")

    r, week = truth.rt[-14:].mean(), truth.facts["final"][-7:].sum()
    assert f"was {r:.2f}" in text and f"{week:,} cases" in text and f"start was {truth.r0}" in text
    r_lower, r_upper, week_lower, week_upper = map(float, ranges["text/plain"].strip("[]").split(","))
    assert r_lower < r < r_upper and week_lower < week < week_upper
