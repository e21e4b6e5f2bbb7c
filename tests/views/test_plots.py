"""Figures are checked by the numbers that they hold."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import LogNorm
from PIL import Image

import lwmpi
from lwmpi.cli.main import main
from lwmpi.math import sin
from lwmpi.mesh.mappings import Annulus, Wavy
from lwmpi.mesh.mesh import Mesh

LINE = Mesh(((0, 2),), (4,), (False,))
BOX = Mesh(((0, 2), (-1, 0.5)), (4, 3), (False, False))
WAVY = Mesh(((0, 2), (-1, 0.5)), (4, 3), (False, False), Wavy(0.05))
RING = Mesh(((1, 2), (0, 2 * np.pi)), (3, 16), (False, True), Annulus())


def plane(x, y):
    return 10 + 3 * x - 2 * y


@pytest.fixture
def gas(snapshot):
    """A solution at rest with this density, in which the limiter has blended or not."""

    def make(density, mesh, degree=3, blended=False):
        solution = lwmpi.load(snapshot(lambda *x: (density(*x), *[0.0] * len(x), 2.5), mesh, degree))
        solution.alpha[...] = float(blended)
        return solution

    return make


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name, elements in (("coarse", 10), ("fine", 20)):
        lwmpi.run("sod", {"mesh.elements": elements, "output.directory": folder / name, "output.every": 0.1})
    return folder


def curves(axes):
    return {line.get_label(): line.get_xydata().T for line in axes.lines}


def cells(axes):
    """The centres and the values of a map's cells."""
    corners = axes.collections[0].get_coordinates()
    centres = (corners[1:, 1:] + corners[:-1, 1:] + corners[1:, :-1] + corners[:-1, :-1]) / 4
    return centres[..., 0], centres[..., 1], axes.collections[0].get_array()


def test_a_profile_is_the_polynomial_with_a_panel_for_each_primitive(gas):
    figure = gas(lambda x: 1 + x**3, LINE).plot()
    assert [axes.get_ylabel() for axes in figure.axes] == ["density", "velocity", "pressure"]
    ((x, density),) = curves(figure.axes[0]).values()
    assert len(x) >= 600
    np.testing.assert_allclose(density, 1 + x**3, rtol=1e-13)


def test_a_jump_in_a_blended_element_is_drawn_without_overshoot(gas):
    def jump(x, y=None):
        return np.where(x < 0.75, 1.0, 0.125)

    assert gas(jump, LINE).plot("density").axes[0].lines[0].get_ydata().max() > 1.01
    for drawn in (
        gas(jump, LINE, blended=True).plot("density").axes[0].lines[0].get_ydata(),
        gas(jump, BOX, blended=True).plot("density", cut="y=0").axes[0].lines[0].get_ydata(),
        cells(gas(jump, BOX, blended=True).plot().axes[0])[2],
    ):
        assert (drawn.min(), drawn.max()) == pytest.approx((0.125, 1), rel=1e-14)


@pytest.mark.parametrize("mesh", [BOX, WAVY, RING], ids=["box", "wavy", "ring"])
def test_a_map_has_each_value_in_its_place(gas, mesh):
    x, y, density = cells(gas(plane, mesh).plot().axes[0])
    np.testing.assert_allclose(density, plane(x, y), rtol=2e-4)


@pytest.mark.parametrize("mesh", [BOX, WAVY, RING], ids=["box", "wavy", "ring"])
@pytest.mark.parametrize("degree", [0, 3])
def test_schlieren_is_the_size_of_the_gradient(gas, mesh, degree):
    _, _, steepness = cells(gas(plane, mesh, degree).plot(schlieren=True).axes[0])
    np.testing.assert_allclose(steepness, np.hypot(3, 2), rtol=1e-11)


def test_alpha_is_drawn_element_by_element(gas):
    solution = gas(plane, BOX)
    solution.alpha[2, 1] = 0.5
    x, y, alpha = cells(solution.plot("alpha").axes[0])
    np.testing.assert_allclose(alpha, np.where((x > 0.5) & (x < 1) & (y > 0), 0.5, 0), atol=1e-15)


@pytest.mark.parametrize(
    ("cut", "place"),
    [
        ("y=-0.3", lambda s: (s, -0.3)),
        ("x = 1.5", lambda s: (1.5, s)),
        ("0,-1,0.6,-0.2", lambda s: (0.6 * s, 0.8 * s - 1)),
        (((0, -1), (0.6, -0.2)), lambda s: (0.6 * s, 0.8 * s - 1)),
    ],
)
def test_a_cut_follows_its_line_through_a_curved_mesh(gas, cut, place):
    ((positions, density),) = curves(gas(plane, WAVY).plot("density", cut=cut).axes[0]).values()
    np.testing.assert_allclose(density, plane(*place(positions)), rtol=1e-10)


def test_a_cut_leaves_a_gap_where_it_is_outside_the_domain(gas):
    ((x, density),) = curves(gas(plane, RING).plot("density", cut="y=0").axes[0]).values()
    assert (np.isnan(density) == (np.abs(x) < 1)).all()


def test_maps_of_several_runs_share_one_scale(gas):
    figure = gas(lambda x, y: 1 + x, BOX).plot(log=True, others=gas(lambda x, y: 5 + x, BOX, degree=2))
    *panels, _ = figure.axes
    for axes in panels:
        norm = axes.collections[0].norm
        assert isinstance(norm, LogNorm)
        assert (norm.vmin, norm.vmax) == pytest.approx((1, 7), abs=0.01)
    assert [axes.get_title() for axes in panels] == [f"$N = {degree}$, 4 × 3 elements" for degree in (3, 2)]


def test_runs_are_drawn_over_one_exact_solution(runs):
    figure = lwmpi.load(runs / "coarse").plot("pressure", others=lwmpi.load(runs / "fine"), labels=["a", "b"])
    assert [line.get_label() for line in figure.axes[0].lines] == ["a", "b", "exact"]
    # Sod's star pressure, from Toro's "Riemann Solvers and Numerical Methods for Fluid Dynamics".
    assert np.interp([0.1, 0.7, 0.9], *curves(figure.axes[0])["exact"]) == pytest.approx([1, 0.30313, 0.1], abs=1e-5)
    assert len(lwmpi.load(runs / "fine").plot(exact=False).axes[0].lines) == 1


def test_a_users_exact_solution_is_drawn_from_the_snapshot_alone(tmp_path):
    @dataclass(frozen=True)
    class Drifting(lwmpi.Problem):
        def exact(self, x, t):
            return (sin(2 * np.pi * (x[0] - t)),)

    config = {"equation": "advection", "problem": Drifting(), "mesh": {"domain": [[0, 1]], "elements": 8}}
    config |= {"boundaries": "periodic", "scheme": {"blending": "none", "admissibility": False}}
    lwmpi.run(config, {"time.end": 0.25, "output.directory": tmp_path})
    x, u = curves(lwmpi.load(tmp_path).plot().axes[0])["exact"]
    np.testing.assert_allclose(u, -np.cos(2 * np.pi * x), atol=1e-14)


def test_the_command_names_its_file_after_the_view_and_the_snapshot(runs, capsys):
    assert main(["plot", str(runs / "fine"), "--variable", "density", "--log"]) == 0
    assert main(["plot", str(runs / "fine"), "-v", "velocity", "--time", "0.12", "--limits", "-1e-1", "1"]) == 0
    first, second = map(Path, capsys.readouterr().out.splitlines())
    assert first == runs / "fine" / "plot-density-log.png"
    assert lwmpi.load(second.with_name(second.name.replace("-velocity.png", ".h5"))).time == 0.1
    with Image.open(first) as picture:
        assert picture.width > 1000


def test_an_animation_has_a_frame_for_each_snapshot_on_the_scale_of_all(runs, tmp_path):
    solution = lwmpi.load(runs / "coarse")
    last = solution.plot("velocity", others=lwmpi.load(runs / "fine"), animate=True, file=tmp_path / "sod.gif")
    with Image.open(tmp_path / "sod.gif") as movie:
        assert movie.n_frames == 3
    fastest = max(lwmpi.load(path)["velocity"].max() for path in runs.glob("*/snapshot_*.h5"))
    assert last.axes[0].get_ylim()[1] > fastest


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_an_animation_can_be_a_video(runs, tmp_path):
    lwmpi.load(runs / "coarse").plot("density", animate=True, file=tmp_path / "sod.mp4")
    assert (tmp_path / "sod.mp4").read_bytes()[4:8] == b"ftyp"


@pytest.mark.parametrize(
    ("mesh", "arguments", "message"),
    [
        (LINE, "-v densty", 'Did you mean "density"'),
        (LINE, "-v velocity --log", "nowhere positive"),
        (LINE, "--cut y=0", "1-D"),
        (LINE, "--schlieren", "2-D map"),
        (LINE, "--labels a b", "2 label(s) for 1 run(s)"),
        (LINE, "--labels $\\nope$", "cannot be typeset"),
        (LINE, "--limits 1 0", "the lower first"),
        (LINE, "--limits 0 1 --log", "must be positive"),
        (LINE, "--time nan", "finite"),
        (LINE, "-o plot.h5", "End its name in .png"),
        (LINE, "--animate", "output.every"),
        (LINE, "--animate -o movie.png", ".gif or .mp4"),
        (BOX, "--cut z=1", "x=NUMBER"),
        (BOX, "--cut 1,0,1,0", "two different points"),
        (BOX, "--cut -5,0,-4,0", "misses the domain"),
        (BOX, "--colormap nothing", "no colormap"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(gas, tmp_path, monkeypatch, capsys, mesh, arguments, message):
    monkeypatch.chdir(tmp_path)
    solution = gas(lambda *x: 1.0, mesh)
    assert main(["plot", ".", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [solution.path]
