"""The face-by-face prediction of halo traffic, against a count by hand, the solver's estimate and a real run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi.config import build_case, load_settings
from lwmpi.solver.estimate import estimate
from tools.benchmarks.scaling_model import Network
from tools.checks.traffic import predicted

ROOT = Path(__file__).parents[2]


def test_two_ranks_exchange_both_sides_of_a_periodic_mesh():
    messages, sent = predicted(build_case(load_settings("vortex", {"mesh.elements": [5, 8]})), (1, 2))
    assert messages.tolist() == [1, 1]
    assert sent.tolist() == [2 * 5 * (16 + 16 + 4) * 8] * 2


@settings(max_examples=25)
@given(
    name=st.sampled_from(["vortex", "quadrants"]),
    elements=st.tuples(st.integers(12, 40), st.integers(12, 40)),
    ranks=st.sampled_from([1, 2, 3, 6, 7, 16, 64, 144]),
    method=st.sampled_from(["lwfr", "mdrk"]),
    blending=st.sampled_from(["none", "muscl-hancock"]),
)
def test_the_estimate_is_the_count_of_faces_between_ranks(name, elements, ranks, method, blending):
    overrides = {"mesh.elements": list(elements), "scheme.method": method, "scheme.blending": blending}
    case = build_case(load_settings(name, overrides))
    plan = estimate(case, ranks)
    messages, sent = predicted(case, plan.grid)
    assert (plan.messages_per_step, plan.bytes_per_step) == (messages.sum(), sent.sum())


def test_the_model_adds_messages_bytes_and_a_tree():
    assert Network(1e-6, 1e9).seconds(1024, 4, 5000) == pytest.approx((4 + 20 + 5) * 1e-6)


@pytest.mark.long
def test_four_ranks_give_the_bits_of_one_and_send_what_is_predicted():
    command = [sys.executable, "-m", "tools.checks.many_ranks", "4"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=ROOT, env=os.environ)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("the same bits") == 3
