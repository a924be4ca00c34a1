"""The estimate in pictures and files."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import fastvem as fv

SIDE = 4
CENTRES = (np.indices((SIDE, SIDE)).reshape(2, -1)[::-1].T + 0.5) / SIDE


@pytest.fixture(scope="module")
def cavity():
    return fv.Stokes(fv.generate.squares(SIDE), order=3, boundary={"top": fv.Velocity((1, 0))}).solve()


def colours_at(ax, points):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    columns, rows = ax.transData.transform(points).astype(int).T
    return np.asarray(canvas.buffer_rgba())[::-1][rows, columns] / 255


def test_each_cell_has_one_colour_on_a_logarithmic_scale(cavity):
    ax = cavity.plot("error", Figure().add_subplot(), cmap="gray", limits=(1e-5, 1))
    for shift in ((0.08, -0.03), (-0.08, 0.03)):
        greys = colours_at(ax, CENTRES + shift)[:, 0]
        np.testing.assert_allclose(greys, 1 + np.log10(cavity.estimate().cells) / 5, atol=0.01)


@pytest.mark.parametrize("levels", [None, 4, [1e-2, 1e-1]])
def test_every_cell_is_coloured_even_without_an_error(cavity, levels):
    for flow in (cavity, fv.Stokes(cavity.mesh).solve()):
        ax = flow.plot("error", Figure().add_subplot(), levels=levels)
        assert colours_at(ax, CENTRES + np.array((0.08, -0.03)))[:, :3].min(axis=1).max() < 0.9


def test_a_logarithmic_scale_cannot_start_at_zero(cavity):
    with pytest.raises(fv.ProblemError, match="must be above 0"):
        cavity.plot("error", Figure().add_subplot(), limits=(0, 1))


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
@pytest.mark.parametrize("refine", [0, 2])
def test_a_file_has_each_cells_error(cavity, tmp_path, name, refine):
    vtk = pytest.importorskip("vtkmodules.vtkIOXML" if name == "a.vtu" else "vtkmodules.vtkIOLegacy")
    reader = vtk.vtkXMLUnstructuredGridReader() if name == "a.vtu" else vtk.vtkUnstructuredGridReader()
    cavity.write(tmp_path / name, refine=refine)
    reader.SetFileName(str(tmp_path / name))
    reader.Update()
    mesh, errors = fv.read_mesh(tmp_path / name), np.asarray(reader.GetOutput().GetCellData().GetArray("error"))
    column, row = (SIDE * mesh.points[mesh.connectivity.reshape(mesh.n_cells, -1)].mean(axis=1)).astype(int).T
    np.testing.assert_array_equal(errors, cavity.estimate().cells[SIDE * row + column])
