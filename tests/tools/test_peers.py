"""The peers' benchmark: its verdicts and files, and that every side solves the same vortex."""

import numpy as np
import pytest

from lwmpi.config import build_case, load_settings
from tools.benchmarks.peers.protocol import VORTEX_END, Outcome, Trial, outcome_of, timed, vortex
from tools.benchmarks.peers.report import Row, verdicts, write_plot, write_table

ROWS = [
    Row("vortex", 1, "lwmpi", "N = 3", 160, 280, 2.0, 2.7e-8),
    Row("vortex", 1, "PyFR", "N = 3", 160, 94, 7.0, 2.8e-8),
    Row("vortex", 1, "lwmpi", "N = 8", 14, 100, 0.01, 2e-6),
    Row("vortex", 1, "lwmpi", "N = 8", 24, 180, 0.2, 6e-9),
    Row("vortex", 1, "PyFR", "N = 9", 12, 30, 0.1, 8e-7),
    Row("shu-osher", 1, "PyClaw", "classic", 720, 627, 0.05, 2.9e-3),
    Row("cylinder", 2, "lwmpi", "N = 3", 480, 2000, 0.3, 0.0, 1.0, 20.4),
    Row("cylinder", 2, "PyFR", "N = 3", 480, 800, 0.7, 0.0, 1.0, 20.0),
]


def test_a_ratio_takes_each_sides_fastest_run_that_reaches_the_error():
    found = dict(text.splitlines()[0].split(": ", 1) for text in verdicts(ROWS))
    assert found["Vortex, one core, N = 3 on 160"] == "3.50 times as fast, target 4 MISSED"
    assert found["Cylinder, two cores, N = 3 on 480"].endswith("2 met, with results 2.0e-02 apart, which is TOO FAR")
    assert found["Vortex, one core, to 1e-06"] == "0.50 times as fast, target 1.5 MISSED"
    assert found["Vortex, one core, to 1e-08"].startswith("not compared, for want of a run by a peer")
    assert found["Shu-Osher, one core, to 0.003"].startswith("not compared, for want of a run by lwmpi")


def test_the_table_and_plot_are_written_when_a_panel_is_empty(tmp_path):
    write_table(ROWS, tmp_path / "peers.csv")
    write_plot(ROWS, tmp_path / "peers.png")
    assert (tmp_path / "peers.csv").read_text().splitlines()[
        1
    ] == "vortex,1,lwmpi,N = 3,160,280,2.0,2.7e-08,0.0,0.0,0.0"
    assert (tmp_path / "peers.png").read_bytes().startswith(b"\x89PNG")


def test_the_peers_vortex_is_the_fast_examples():
    settings = load_settings("vortex-fast")
    x = tuple(np.random.default_rng(0).uniform(-4, 4, (2, 50)))
    assert settings.time.end == VORTEX_END
    np.testing.assert_allclose(vortex(*x, VORTEX_END), build_case(settings).problem.exact(x, VORTEX_END), atol=1e-14)


def test_the_search_takes_the_longest_step_that_holds_over_the_long_run():
    def run(step, end):
        return None if step > 1.8 else Outcome(5.0, 1, 1.0 + (step > 1.3 and end > VORTEX_END))

    assert timed(Trial("vortex", "", "", 1), run, 1.0).step == pytest.approx(1.3, rel=0.02)


def test_energy_and_enstrophy_are_those_of_the_taylor_green_vortex():
    case = build_case(load_settings("taylor-green", {"mesh.elements": 6, "scheme.degree": 4}))
    x, _ = case.mesh.points(case.mesh.box, 4, (np.polynomial.legendre.leggauss(5)[0] + 1) / 2)
    shuffle = np.random.default_rng(0).permutation(216)
    x, u = (np.reshape(np.broadcast_arrays(*each), (-1, 216, 5, 5, 5))[:, shuffle] for each in (x, case.initial(x)))
    found = outcome_of("taylor-green", 0.0, 0.0, 0, x, u / u[0])
    assert (found.energy, found.enstrophy) == pytest.approx((np.pi**3, 3 * np.pi**3), rel=1e-5)
