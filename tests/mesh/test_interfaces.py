"""Tagged edges inside the domain: their flux, the slits along them, and the warnings of walls that are none."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import fixed_quad

import fastvem as fv
from fastvem.cli import main
from fastvem.mesh import parts_of
from support import DATA, cells_of, on_coarse_cells, patch_error, polynomial_flow, problem_of

pytestmark = pytest.mark.filterwarnings("error::fastvem.MeshWarning")

GRID = fv.generate.squares(6, box=(0, 6, 0, 6))
ENDS = {"left": fv.Pressure(1), "right": fv.Pressure(0)}
HALVES = {"a": [c for c in range(36) if c % 6 < 3], "b": [c for c in range(36) if c % 6 >= 3]}


def path(*corners):
    """The grid's edges from corner to corner."""
    pairs = []
    for a, b in pairwise(corners):
        x, y = np.linspace(a, b, np.abs(np.subtract(a, b)).sum() + 1).round().astype(int).T
        pairs += pairwise((7 * y + x).tolist())
    return pairs


def tagged(regions=None, mesh=GRID, **groups):
    return fv.Mesh.from_offsets(mesh.points, mesh.connectivity, mesh.offsets, groups, regions)


def length(mesh, pairs):
    return np.linalg.norm(np.subtract(*mesh.points[pairs.T]), axis=1).sum()


def names(mesh):
    return [{name: a.tolist() for name, a in g.items()} for g in (mesh.boundaries, mesh.interfaces, mesh.regions)]


def pieces(mesh):
    return parts_of(mesh).topology.site_pieces.max() + 1


BAFFLE, ACROSS, FLOOR = path((3, 0), (3, 4)), path((3, 0), (3, 6)), path((0, 0), (6, 0))
LOOP = path((1, 1), (4, 1), (4, 4), (1, 4), (1, 1))
# The edges, the points that a slit adds, and the pieces that it leaves.
CUTS = {
    "baffle": (BAFFLE, 4, 1),
    "plate": (path((1, 3), (4, 3)), 2, 1),
    "lone edges": (path((2, 2), (3, 2)) + path((2, 3), (3, 3)), 4, 1),
    "one edge from the wall": (path((3, 0), (3, 1)), 1, 1),
    "T": (path((2, 3), (4, 3)) + path((3, 3), (3, 2)), 2, 1),
    "X": (path((2, 3), (4, 3)) + path((3, 4), (3, 2)), 3, 1),
    "across": (ACROSS, 7, 2),
    "loop": (LOOP, 12, 2),
}


@pytest.mark.parametrize(("cut", "added", "n_pieces"), CUTS.values(), ids=CUTS)
def test_a_slit_has_two_faces_and_comes_back_from_a_file(tmp_path, cut, added, n_pieces):
    mesh = tagged(HALVES, cut=cut + FLOOR, probe=path((5, 0), (5, 6))).slit("cut")
    assert (len(mesh.points), pieces(mesh), list(mesh.interfaces)) == (49 + added, n_pieces, ["probe"])
    assert length(mesh, mesh.boundaries["cut"]) == 2 * len(cut) + 6
    assert length(mesh, mesh.boundaries["untagged"]) == 18
    old = mesh.point_ids >= 0
    np.testing.assert_array_equal(mesh.points[old], GRID.points[mesh.point_ids[old]])
    assert names(mesh)[2] == HALVES
    assert patch_error(mesh) < 1e-10
    mesh.write(tmp_path / "slit.vtu")
    again = fv.read_mesh(tmp_path / "slit.vtu")
    assert (cells_of(again), again.points.tolist(), names(again)) == (cells_of(mesh), mesh.points.tolist(), names(mesh))
    dual = mesh.dual()
    assert (pieces(dual), length(dual, dual.boundaries["cut"])) == (n_pieces, 2 * len(cut) + 6)


@pytest.mark.parametrize("seed", range(6))
def test_any_edges_can_be_slit_together_or_in_turn(seed):
    base, rng = fv.generate.random_polygons(12, seed=seed), np.random.default_rng(seed)
    topology = parts_of(base).topology
    inner = rng.permutation(topology.vertices_of(np.flatnonzero(topology.twin > np.arange(len(topology.twin)))))
    a, b = np.array_split(inner[: len(inner) * (seed + 1) // 6], 2)
    mesh = tagged(mesh=base, a=a, b=b)
    for result in mesh.slit(("a", "b")), mesh.slit("b").slit("a"), mesh.dual().slit(("a", "b")):
        assert not result.interfaces
        assert length(result, result.boundaries["a"]) == pytest.approx(2 * length(base, a))
        assert length(result, result.boundaries["b"]) == pytest.approx(2 * length(base, b))
        assert length(result, result.boundaries["untagged"]) == pytest.approx(4)


def test_a_slit_keeps_the_link_to_the_input():
    cells = cells_of(GRID)
    mesh = fv.Mesh([(9, 9), *GRID.points], np.add([cells[0], *cells], 1), {"cut": np.add(BAFFLE, 1)}).slit("cut")
    assert mesh.point_ids.tolist() == [*range(1, 50), 4, 11, 18, 25]
    assert mesh.cell_ids.tolist() == [0, *range(2, 37)]


def test_a_splitter_plate_makes_two_periodic_channels():
    mesh = tagged(plate=path((0, 2), (6, 2))).slit("plate").make_periodic("left", "right")
    assert len(mesh.points) == 56
    flow = fv.Stokes(mesh, order=2, body_force=(2, 0), boundary={"left": fv.Periodic("right")}).solve()
    y = np.array([1, 2 - 1e-6, 2 + 1e-6, 4])
    np.testing.assert_allclose(flow.velocity_at(2.5, y)[0], np.where(y < 2, y * (2 - y), (y - 2) * (6 - y)), atol=1e-11)
    assert flow.force("plate")[0] == pytest.approx(6 * (2 + 4))


def test_a_baffle_in_a_channel_has_the_reference_flux():
    """The lines of the grid crowd towards the tip, where the flow is singular."""
    near = 0.4 ** np.arange(7, 0, -1)
    x = 2 + np.r_[-2, -1, -near[::-1], 0, near, 1, 2]
    y = 0.8 + np.r_[-0.8, -near[::-1], 0, near[:-1], 0.2]
    first = (len(x) * np.arange(len(y) - 1)[:, None] + np.arange(len(x) - 1)).reshape(-1, 1)
    baffle = list(pairwise(9 + len(x) * np.arange(9)))
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    mesh = fv.Mesh(points, first + np.array([0, 1, len(x) + 1, len(x)]), {"walls": baffle}).slit("walls")
    flow = fv.Stokes(mesh, order=4, boundary={"left": fv.Pressure(48), "right": fv.Pressure(0)}).solve()
    assert flow.flux("right") == pytest.approx(0.1134, rel=3e-3)


def test_interfaces_survive_edits_and_copies(tmp_path):
    mesh = tagged(HALVES, walls=BAFFLE + FLOOR, ring=LOOP)
    assert (list(mesh.boundaries), len(mesh.boundaries["walls"])) == (["walls", "untagged"], 6)
    mesh.write(tmp_path / "mesh.vtu")
    for copy in fv.read_mesh(tmp_path / "mesh.vtu"), pickle.loads(pickle.dumps(mesh)):
        assert names(copy) == names(mesh)
    assert names(mesh.with_boundary("lid", lambda x, y: y == 6))[1] == names(mesh)[1]
    for other in mesh.make_periodic("left", "right"), mesh.dual():
        assert {name: length(other, pairs) for name, pairs in other.interfaces.items()} == {"walls": 4, "ring": 12}
    pytest.importorskip("meshio")
    assert names(fv.Mesh.from_meshio(mesh.to_meshio())) == names(mesh)


def test_a_stored_mesh_whose_points_were_moved_is_checked_again(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("fastvem.io.formats.vtk.stored_names._points_checksum", lambda mesh: 1)
        tagged(cut=ACROSS).slit("cut").write(tmp_path / "mesh.vtu")
    with pytest.warns(fv.MeshWarning, match="merged"):
        assert list(fv.read_mesh(tmp_path / "mesh.vtu").interfaces) == ["cut"]


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_flux_and_mean_pressure_across_interfaces_are_exact(order):
    lines = {
        "upright": [(2, 0), (2, 2), (4, 2), (4, 1), (5, 1), (5, 6)],
        "level": [(6, 3), (3, 3), (3, 5), (1, 5)],
        "diagonal": [(3, 1), (3, 2), (2, 2)],
        "ring": [(1, 1), (4, 1), (4, 4), (1, 4), (1, 1)],
    }
    rng = np.random.default_rng(order)
    mesh = tagged(HALVES, **{f"{n} probe": rng.permuted(path(*c), axis=1) for n, c in lines.items()}).dual()
    exact = polynomial_flow(order, mesh)
    flow = problem_of(exact, mesh, order=order).solve()

    def means(a, b):
        def values(t):
            x, y = a[:, None] + np.outer(b - a, t)
            return np.array([*exact.velocity(x, y), exact.pressure(x, y) - flow_offset])

        return fixed_quad(values, 0, 1)[0]

    flow_offset = exact.pressure(*mesh.points[0]) - flow.pressure[0]
    for name, corners in lines.items():
        u, v, p = np.array([means(a, b) for a, b in pairwise(np.array(corners))]).T
        dx, dy = np.diff(corners, axis=0).T
        assert flow.flux(f"{name} probe") == pytest.approx(u @ dy - v @ dx, abs=1e-10)
        assert flow.mean_pressure(f"{name} probe") == pytest.approx(np.average(p, weights=np.hypot(dx, dy)), abs=1e-10)


def test_the_flux_out_of_a_loop_is_that_of_the_source_in_it():
    sides = dict(zip("abcd", (path(*ends) for ends in pairwise([(1, 1), (1, 4), (4, 4), (4, 1), (1, 1)])), strict=True))
    groups = {f"probe {name}": pairs for name, pairs in sides.items()}
    hole = path((2, 2), (3, 2), (3, 3), (2, 3), (2, 2))
    mesh = fv.Mesh(GRID.points, np.delete(cells_of(GRID), 14, axis=0), groups | {"hole": hole})
    source = fv.Velocity(lambda x, y: (x - 2.5, y - 2.5))
    flow = fv.Stokes(mesh, order=4, boundary={"hole": source, "untagged": fv.Pressure(0)}).solve()
    assert flow.flux(tuple(groups)) == pytest.approx(2, rel=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("outlet", [fv.Pressure(101325), fv.Traction((-101325, 0)), fv.Inflow(flux=-1e-7)])
@on_coarse_cells
def test_every_cut_across_a_channel_carries_what_the_inlet_delivers(order, outlet):
    """Even beside the tip of a baffle, in coarse polygons, and in two parts."""
    cuts = {"gap": path((3, 4), (3, 6)), "low": path((4, 0), (4, 2), (5, 2)), "high": path((5, 2), (5, 6))}
    points = 1e-4 * GRID.points**1.2
    groups = {"baffle": BAFFLE} | {f"{name} probe": pairs for name, pairs in cuts.items()}
    mesh = fv.Mesh(points, cells_of(GRID), groups).dual().slit("baffle")
    ends = {"left": fv.Inflow(flux=1e-7), "right": outlet}
    flow = fv.Stokes(mesh, order=order, viscosity=1e-3, body_force=lambda x, y: (1e6 * y, -1e4), boundary=ends).solve()
    assert flow.flux("gap probe") == pytest.approx(1e-7, rel=1e-8)
    assert flow.flux("low probe") + flow.flux("high probe") == pytest.approx(1e-7, rel=1e-8)


def test_a_group_with_boundary_edges_is_measured_on_those():
    with pytest.warns(fv.MeshWarning, match="slit"):
        flow = fv.Stokes(tagged(walls=path((1, 0), (1, 4)) + FLOOR), order=2, boundary=ENDS).solve()
    assert (flow.flux("walls"), flow.mean_pressure("walls")) == pytest.approx((0, 0.5))


def test_an_interface_does_not_hide_the_side_of_the_box_that_has_its_name(tmp_path, capsys):
    mesh = tagged(left=ACROSS)
    with pytest.warns(fv.MeshWarning, match=r"mesh\.slit\('left'\)"):
        flow = fv.Stokes(mesh, order=2, boundary=ENDS).solve()
    assert (flow.flux("left"), flow.mean_pressure("left"), flow.force("left")[0]) == pytest.approx((-3, 1, -6))
    assert pieces(mesh.slit("left")) == 2
    mesh.write(tmp_path / "mesh.vtu")
    assert main(["solve", str(tmp_path / "mesh.vtu"), "--velocity", "top=1,0"]) == 0
    assert "interface" not in capsys.readouterr().out


def test_a_tuple_of_names_is_their_union():
    mesh = tagged(floor=FLOOR, middle=ACROSS, inlet=path((0, 0), (0, 2)), **{"7": path((0, 2), (0, 6))})
    flow = fv.Stokes(mesh.make_periodic(("inlet", 7), "right"), order=2, boundary=ENDS).solve()
    assert flow.flux("middle") == pytest.approx(3)
    assert flow.flux(("inlet", 7, "left")) == pytest.approx(-3)
    assert flow.mean_pressure(("left", "middle")) == pytest.approx(0.75)
    assert flow.force(("floor", "top", "bottom")) == pytest.approx([6, 0], abs=1e-9)
    for name, message in ((), "no edges"), (("top", "midle"), "mean 'middle'"), (["top"], "tuple"):
        with pytest.raises(fv.ProblemError, match=message):
            flow.flux(name)


@pytest.mark.parametrize(
    ("groups", "regions", "stated", "name"),
    [
        ({"walls": BAFFLE + FLOOR}, None, {}, "walls"),
        ({"walls": BAFFLE + FLOOR}, None, {"walls": fv.NoSlip()}, "walls"),
        ({"walls": BAFFLE + FLOOR, "fin": BAFFLE}, None, {"walls": fv.NoSlip()}, "walls"),
        ({"4": BAFFLE + FLOOR}, HALVES, {}, "4"),
        ({"Baffle": BAFFLE}, HALVES, {}, "Baffle"),
        ({"fin": BAFFLE, "middle": ACROSS}, None, {}, "fin"),
        ({"step": path((2, 0), (2, 2), (4, 2), (4, 0))}, None, {}, "step"),
        ({"post": LOOP, "fin": path((5, 0), (5, 2))}, None, {}, ("post", "fin")),
    ],
)
@on_coarse_cells
def test_a_wall_inside_gives_one_warning_whose_remedy_ends_it(groups, regions, stated, name):
    mesh = tagged(regions, **groups)
    with pytest.warns(fv.MeshWarning) as caught:
        fv.Stokes(mesh, order=2, boundary=ENDS | stated).solve()
    assert [f"mesh.slit({name!r})" in str(warning.message) for warning in caught] == [True]
    fv.Stokes(mesh.slit(name), order=2, boundary=ENDS | stated).solve()


@pytest.mark.parametrize(
    ("groups", "regions"),
    [
        ({"middle": ACROSS + path((0, 3), (6, 3))}, None),
        ({"probe": BAFFLE}, None),
        ({"rim": LOOP}, {"porous": [6 * y + x for x in (1, 2, 3) for y in (1, 2, 3)]}),
    ],
)
def test_measuring_lines_and_borders_of_regions_give_no_warning(groups, regions):
    assert fv.Stokes(tagged(regions, **groups), order=2, boundary=ENDS).solve().flux("right") == pytest.approx(3)


def test_a_cylinder_that_was_not_cut_out_is_named(capsys):
    mesh, ends = fv.read_mesh(DATA / "cylinder_not_cut.msh"), {"inlet": fv.Pressure(48), "outlet": fv.Pressure(0)}
    with pytest.warns(fv.MeshWarning, match=r"mesh\.slit\('cylinder'\)"):
        fv.Stokes(mesh, boundary=ends)
    flow = fv.Stokes(mesh.slit("cylinder"), order=2, boundary=ends).solve()
    assert flow.velocity_at(1, 0.5) == pytest.approx([0, 0], abs=1e-12)
    assert 0 < flow.flux("outlet") < 0.5
    assert main(["info", str(DATA / "cylinder_not_cut.msh")]) == 0
    rows = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    assert rows[rows.index(["interface", "edges"]) + 1] == ["cylinder", "7"]


def test_what_needs_a_boundary_or_an_interface_says_so():
    mesh = tagged(middle=ACROSS)
    with pytest.raises(fv.ProblemError, match=r"mesh\.slit\('middle'\)"):
        fv.Stokes(mesh, boundary={("top", "middle"): fv.NoSlip()})
    with pytest.raises(fv.MeshError, match="interfaces are: middle"):
        mesh.slit("top")
    with pytest.raises(fv.MeshError, match="mean 'middle'"):
        mesh.slit("Middle")
