"""What a notebook shows."""

import base64
import re
import sys
from io import BytesIO
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from PIL import Image

import fastvem as fv
from fastvem.io import notebook

TOUR = Path(__file__).parents[2] / "examples" / "tour.ipynb"


def picture_in(html):
    return np.asarray(Image.open(BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', html)[1]))).convert("RGB"))


@pytest.mark.slow
def test_the_tour_runs_with_pictures_summaries_and_a_bar(tmp_path):
    tour = nbformat.read(TOUR, 4)
    # The tour is over before a bar would show.
    waiting = (
        "import time\nfv.Stokes(fv.generate.squares(2), body_force=lambda x, y: time.sleep(0.5) or (y, 0)).solve();"
    )
    tour.cells.append(nbformat.v4.new_code_cell(f"fv.runtime.progress._DELAY = 0.01\n{waiting}"))
    NotebookClient(tour, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [cell.outputs for cell in tour.cells if cell.cell_type == "code"]
    mesh, flow, again = [
        output.data["text/html"] for each in outputs for output in each if "text/html" in output.get("data", {})
    ]
    assert "curved edges" in mesh
    assert "post" in mesh
    assert "estimated error" in flow
    assert flow == again
    assert all(len(np.unique(picture_in(html).reshape(-1, 3), axis=0)) > 50 for html in (mesh, flow))
    assert sum("image/png" in output.get("data", {}) for each in outputs for output in each) == 1
    assert re.search(r"\r.*assembly +\d+%\|", "".join(output.text for output in outputs[-1]))


def test_names_stay_text():
    html = fv.generate.squares(2).with_boundary("<b>$a&b", lambda x, y: x < 0.1)._repr_html_()
    assert "&lt;b&gt;$a&amp;b" in html


def test_the_summary_comes_without_matplotlib_and_for_a_large_mesh(monkeypatch):
    flow = fv.Stokes(fv.generate.squares(2), order=2, boundary={"left": fv.Inflow(3), "right": fv.Pressure(0)}).solve()
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert re.search("pip install matplotlib.*largest speed</th><td[^>]*>3<", flow._repr_html_())
    monkeypatch.setattr(notebook, "_MOST_CELLS", 3)
    assert re.search(r"call plot\(\).*area</th><td[^>]*>1<", flow.mesh._repr_html_())


def test_a_range_keeps_its_digits_in_map_coordinates_and_beside_the_atmosphere(monkeypatch):
    monkeypatch.setattr(notebook, "_MOST_CELLS", 0)
    mesh = fv.generate.squares(2, box=(5e6, 5e6 + 2, 0, 1))
    flow = fv.Stokes(mesh, order=2, boundary={"left": fv.Inflow(1), "right": fv.Pressure(101325)}).solve()
    assert "[5000000, 5000002] × [0, 1]" in mesh._repr_html_()
    assert "101325 to 101341" in flow._repr_html_()
