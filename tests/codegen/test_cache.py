import os

import numpy as np
import pytest

from lwmpi.ad.graph import parameter
from lwmpi.codegen import cache
from lwmpi.codegen.memory import aligned_slots
from lwmpi.codegen.program import Program
from lwmpi.codegen.target import Target
from lwmpi.errors import InputError


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LWMPI_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def compiled_at_three(function):
    program = Program(Target.host())
    program.routine("f", 1, lambda kernel, data: kernel.store([(data[0], function(data[0]))]))
    data = aligned_slots(1, program.target.lanes)
    data[:] = 3
    program.compile().bind("f", data)()
    (value,) = np.unique(data)
    return value


def test_an_edited_function_is_never_served_stale(folder):
    assert [compiled_at_three(lambda u: u * u), compiled_at_three(lambda u: u * u + 1)] == [9, 10]
    assert len(os.listdir(folder)) == 2


def test_another_value_of_a_parameter_compiles_nothing(folder):
    assert [compiled_at_three(lambda u, a=a: u * (parameter("a", a) - 1)) for a in (2.5, 5.0)] == [4.5, 12]
    assert len(os.listdir(folder)) == 1


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:99] + b"\xff" + b[100:]])
def test_a_damaged_entry_is_compiled_again(folder, damage):
    compiled_at_three(lambda u: u + 1)
    (entry,) = folder.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert cache.fetch(entry.stem) is None
    assert compiled_at_three(lambda u: u + 1) == 4
    assert entry.read_bytes() == whole


def test_a_cache_that_cannot_be_written_is_done_without(folder):
    folder.write_text("a file is in the directory's way")
    assert compiled_at_three(lambda u: u + 1) == 4


def test_each_cpu_has_keys_of_its_own():
    host = Target.host()
    assert host.identity != Target(host.triple, "generic", "", host.lanes).identity


def test_an_impossible_lane_count_is_refused(monkeypatch):
    monkeypatch.setenv("LWMPI_LANES", "3")
    with pytest.raises(InputError, match="2, 4 or 8"):
        Target.host()
