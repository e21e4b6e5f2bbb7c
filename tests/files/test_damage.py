"""A file that is not as it was written is never taken for a solution."""

import io
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest

import lwmpi
from lwmpi.files.header import DamagedError
from lwmpi.files.snapshot import read_header, read_snapshot, verify
from lwmpi.mesh.mappings import Wavy
from lwmpi.mesh.mesh import Mesh
from lwmpi.parallel.world import World

MESH = Mesh(((0.0, 1.0), (0.0, 1.0)), (3, 2), (True, True), Wavy())


@pytest.fixture
def path(snapshot):
    return snapshot(lambda x, y: (2 + x, y, x * y, 9), MESH, 1)


def everything(solution):
    arrays = (solution.conserved, solution.alpha, solution.x, solution["pressure"])
    return [array.tobytes() for array in arrays], solution.time, solution.step, solution.names, solution.settings


def test_a_plain_reader_can_check_every_dataset(path):
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 1
        for name in ("conserved", "alpha", "settings", "graphs/primitives", "graphs/mapping"):
            assert zlib.crc32(file[name][()]) == file[name].attrs["crc32"]


def test_a_sound_file_is_read_whole_though_each_read_gives_only_a_part(path, monkeypatch):
    """Linux reads 2 GiB at most in one call. tools/checks/large_file.py meets that limit itself."""
    expected, cut = everything(lwmpi.load(path)), []

    class Short(io.FileIO):
        def readinto(self, buffer):
            cut.append(len(buffer) > 100)
            return super().readinto(memoryview(buffer)[:100])

    def open_short(path, mode, buffering=-1):
        return io.BufferedReader(Short(path, mode), 64) if buffering else Short(path, mode)

    monkeypatch.setattr(Path, "open", open_short)
    assert everything(lwmpi.load(path)) == expected
    assert any(cut)


def test_a_flipped_bit_is_refused_unless_it_is_in_padding(path):
    sound, expected = path.read_bytes(), everything(lwmpi.load(path))
    places, refused = range(0, len(sound), 11), 0
    for place in places:
        flipped = bytearray(sound)
        flipped[place] ^= 1 << place % 8
        path.write_bytes(flipped)
        try:
            assert everything(lwmpi.load(path)) == expected
        except DamagedError as error:
            assert path.name in str(error)
            refused += 1
    assert refused > len(places) / 2


@pytest.mark.parametrize("kept", [0, 5, 100, 3000, -1])
def test_a_truncated_file_is_refused(path, kept):
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(DamagedError, match=path.name):
        lwmpi.load(path.parent)


def test_two_elements_that_changed_places_are_noticed_by_every_reader(path):
    with h5py.File(path, "r+") as file:
        file["conserved"][0] = file["conserved"][0][[1, 0, 2]]
    header = read_header(World.alone(), path)
    for reader in (
        lambda: lwmpi.load(path),
        lambda: verify(World.alone(), path, header),
        lambda: read_snapshot(World.alone(), path, header, MESH.box, np.empty(header.dataset_shapes["conserved"])),
    ):
        with pytest.raises(DamagedError, match="conserved does not match its checksum"):
            reader()


def test_a_file_that_was_repacked_with_compression_is_still_read(path):
    with h5py.File(path, "r+") as file:
        values, crc = file["conserved"][...], file["conserved"].attrs["crc32"]
        del file["conserved"]
        file.create_dataset("conserved", data=values, compression="gzip").attrs["crc32"] = crc
    found = np.empty_like(values)
    read_snapshot(World.alone(), path, read_header(World.alone(), path), MESH.box, found)
    np.testing.assert_array_equal(found, values)


def test_a_newer_format_is_named_and_not_called_damaged(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(lwmpi.InputError, match=r"format version 99.*Upgrade") as refusal:
        lwmpi.load(path)
    assert not isinstance(refusal.value, DamagedError)


def test_another_programs_file_is_named_as_such(tmp_path):
    h5py.File(tmp_path / "other.h5", "w").close()
    with pytest.raises(lwmpi.InputError, match="not an lwmpi snapshot"):
        lwmpi.load(tmp_path / "other.h5")
