"""The manual's notebooks run from top to bottom."""

import nbclient
import nbformat
import pytest

from tests.docs.generated import DOCS


@pytest.mark.parametrize("path", sorted((DOCS / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_a_picture_and_a_table(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "clear the outputs, or they go stale"

    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    shown = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert {"image/png", "text/html"} <= shown
    assert f"(notebooks/{path.name})" in (DOCS / "notebooks.md").read_text(encoding="utf-8")
