"""Text from the input is bounded, however often aliases repeat it, and messages quote only its start."""

import pytest

import lwmpi
from lwmpi.cli.main import main
from lwmpi.config import load_settings


@pytest.mark.parametrize("anchor", ["&s TEXT", "&s [TEXT]", "&s {? TEXT : 1}"])
def test_aliases_of_a_long_string_count_toward_the_size_limit(anchor, tmp_path):
    (tmp_path / "a.yaml").write_text(f"output:\n  forces: [{anchor.replace('TEXT', 'a' * 100_000)}{', *s' * 11}]")
    with pytest.raises(lwmpi.InputError, match=r"a\.yaml:2: more than 1 MiB of text, with aliases expanded"):
        load_settings(tmp_path / "a.yaml")


@pytest.mark.parametrize("text", ["ab" * 20_000, "ab " * 20_000, 'ab\\" ' * 20_000, "ab\\n" * 20_000], ids=range(4))
@pytest.mark.parametrize(
    "key",
    ["equation", "boundaries.left", "output.forces", "output.integrals", "mesh.file", "start_from", "time.wall_limit"],
)
def test_a_message_quotes_only_the_start_of_a_long_value(key, text, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["run", "sod", f'{key}="{text}"', "--dry-run", "--resume"]) == 2
    message = capsys.readouterr().err
    assert key.partition(".")[0] in message
    assert len(message) < 1200
