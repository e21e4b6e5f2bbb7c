"""The peers' benchmark: its verdicts and files, and that every side solves the same vortex."""

import numpy as np
from peers.protocol import VORTEX_END, vortex
from peers.report import Row, verdicts, write_plot, write_table

from lwmpi.config import build_case, load_settings

ROWS = [
    Row("vortex", 1, "lwmpi", "N = 3", 160, 280, 2.0, 2.7e-8),
    Row("vortex", 1, "PyFR", "N = 3", 160, 94, 7.0, 2.8e-8),
    Row("vortex", 1, "lwmpi", "N = 8", 14, 100, 0.01, 2e-6),
    Row("vortex", 1, "lwmpi", "N = 8", 24, 180, 0.2, 6e-9),
    Row("vortex", 1, "PyFR", "N = 9", 12, 30, 0.1, 8e-7),
    Row("shu-osher", 1, "PyClaw", "classic", 720, 627, 0.05, 2.9e-3),
]


def test_a_ratio_takes_each_sides_fastest_run_that_reaches_the_error():
    found = dict(text.splitlines()[0].split(": ", 1) for text in verdicts(ROWS))
    assert found["Vortex, one core, N = 3 on 160²"] == "3.50 times as fast, target 3 met"
    assert found["Vortex, one core, to 1e-06"] == "0.50 times as fast, target 1.5 MISSED"
    assert found["Vortex, one core, to 1e-08"].startswith("not compared, for want of a run by a peer")
    assert found["Shu-Osher, one core, to 0.003"].startswith("not compared, for want of a run by lwmpi")


def test_the_table_and_plot_are_written_when_a_panel_is_empty(tmp_path):
    write_table(ROWS, tmp_path / "peers.csv")
    write_plot(ROWS, tmp_path / "peers.png")
    assert (tmp_path / "peers.csv").read_text().splitlines()[1] == "vortex,1,lwmpi,N = 3,160,280,2.0,2.7e-08"
    assert (tmp_path / "peers.png").read_bytes().startswith(b"\x89PNG")


def test_the_peers_vortex_is_the_fast_examples():
    settings = load_settings("vortex-fast")
    x = tuple(np.random.default_rng(0).uniform(-4, 4, (2, 50)))
    assert settings.time.end == VORTEX_END
    np.testing.assert_allclose(vortex(*x, VORTEX_END), build_case(settings).problem.exact(x, VORTEX_END), atol=1e-14)
