"""Bad input is refused with its file, line and key."""

import re

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from lwmpi import InputError
from lwmpi.config import build_case, load_settings

SOD = """\
equation: {name: euler, gamma: 1.4}
problem:
  name: riemann
  left: {density: 1, velocity: 0, pressure: 1}
  right:
    density: 0.125
    velocity: 0
    pressure: 0.1
mesh:
  domain: [[0, 1]]
  elements: [20]
boundaries: outflow
scheme:
  degree: 3
  flux: hllc
time:
  end: 0.2
"""


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def message(text, *overrides, world=None):
        (tmp_path / "tube.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        with pytest.raises(InputError) as caught:
            build_case(load_settings("tube.yaml", overrides), world)
        return str(caught.value)

    return message


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("degree: 3", "degre: 3", '14: unknown key "degre" in scheme. Did you mean "degree"?'),
        ("scheme:", "shceme:", '13: unknown key "shceme". Did you mean "scheme"?'),
        ("gamma: 1.4", "gama: 1.4", '1: unknown key "gama" in equation. Did you mean "gamma"?'),
        ("gamma: 1.4", "gamma:1.4", '1: unknown key "gamma:1.4" in equation. Put a space after the colon.'),
        ("name: riemann", "nmae: riemann", '3: unknown key "nmae" in problem. Did you mean "name"?'),
        ("name: euler", "name: eular", '1: equation: unknown equation "eular". Did you mean "euler"?'),
        ("flux: hllc", "flux: hlc", '15: scheme.flux: unknown flux "hlc". Did you mean "hllc"?'),
        ("flux: hllc", "degree: 2", '15: duplicate key "degree", first at tube.yaml:14'),
        ("flux: hllc", "Degree: 2", '15: duplicate key "degree" in scheme, first at tube.yaml:14'),
        ("degree: 3", "degree: three", '14: scheme.degree: expected a whole number, not "three"'),
        ("degree: 3", "degree: 2.5", "14: scheme.degree: expected a whole number, not 2.5"),
        ("degree: 3", "degree: true", "14: scheme.degree: expected a whole number, not true"),
        ("degree: 3", "degree: 13", "14: scheme.degree: expected a number less than or equal to 12, not 13"),
        ("degree: 3", "degree: 0", "14: scheme.degree: lwfr has degrees 1 to 12"),
        ("degree: 3", "degree: 2\n  method: mdrk", "14: scheme.degree: mdrk has degree 3"),
        ("end: 0.2", "end: .nan", "17: time.end: expected a finite number, not .nan"),
        ("end: 0.2", "end: 1e999", "17: time.end: expected a finite number, not 1e999"),
        ("end: 0.2", "end: 0,2", '17: time.end: expected a number, not "0,2"'),
        ("end: 0.2", "end:", "17: time.end: expected a number, not an empty value"),
        ("end: 0.2", "safety: 0.2", '16: the key "time.end" is missing'),
        ("end: 0.2", "end: 1\n  wall_limit: 1:30", '18: time.wall_limit: expected seconds or HH:MM:SS, not "1:30"'),
        ("time:\n  end: 0.2", "time: 0.2", "16: time: expected keys with values (start, end, "),
        ("time:\n  end: 0.2", "", '1: the section "time" is missing'),
        ("gamma: 1.4", "gamma: 0.9", "1: equation.gamma: gamma must be above 1"),
        ("density: 0.125", "density: -0.125", "6: problem.right.density: density must be positive, not -0.125"),
        ("density: 0.125", "density: low", '6: problem.right.density: expected a number, not "low"'),
        ("[[0, 1]]", "[[1, 1]]", "10: mesh.domain[0]: the interval [1, 1] is empty"),
        ("[[0, 1]]", "[[0, 1, 2]]", "10: mesh.domain[0]: expected a list of 2, not [0, 1, 2]"),
        ("[[0, 1]]", "[[0, 1], [0, 1], [0, 1], [0, 1]]", "10: mesh.domain: expected a list of at most 3"),
        ("[20]", "[0]", "11: mesh.elements[0]: expected a number greater than or equal to 1, not 0"),
        ("[20]", "[20, 20]", "11: mesh.elements: the domain is 1-D"),
        ("{name: euler, gamma: 1.4}", "burgers", "15: scheme.flux: the equation burgers has no hllc flux"),
        ("outflow", "{left: periodic, right: wall}", "12: boundaries.right: left is periodic but right is not"),
        ("outflow", "{left: wall, top: wall}", "12: boundaries.top: a 1-D mesh has only"),
        ("outflow", "{lfet: wall}", '12: unknown key "lfet" in boundaries. Did you mean "left"?'),
        ("outflow", "wal", '12: boundaries: unknown boundary "wal". Did you mean "wall"?'),
        ("end: 0.2", "end: 1\noutput:\n  probes:\n  - [0.5]\n  - [2]", "21: output.probes[1]: the point [2.0] is out"),
        ("  degree: 3", "\tdegree: 3", "14: not valid YAML"),
        ("end: 0.2", "end: !!python/object/apply:os.getpid []", "17: the YAML tag"),
        ("end: 0.2", "end: &a [*a]", '17: the alias "*a" comes before'),
        ("end: 0.2", "end: 1\n---\na: 1", "19: a second YAML document"),
        ("end: 0.2", "end: \0", "17: control character U+0000"),
    ],
)
def test_a_mistake_is_reported_at_its_line(refusal, old, new, expected):
    assert refusal(SOD.replace(old, new)).startswith(f"tube.yaml:{expected}")


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("scheme.degre=4", 'unknown key "degre" in scheme. Did you mean "degree"?'),
        ("problem.left.pressure=0", "problem.left.pressure: pressure must be positive"),
        ("scheme.degree", "expected key=value"),
        ("scheme..degree=2", "expected a dotted key"),
        ("mesh.elements=[80,", "a bracket is not closed"),
        ("mesh.elements.3=2", "mesh.elements: this is a list of 1"),
        ("output.directory=''", "output.directory: expected a path"),
        ("degree=4", 'unknown key "degree". Did you mean "scheme.degree"?'),
    ],
)
def test_a_mistake_in_an_override_names_the_override(refusal, override, expected):
    assert refusal(SOD, override).startswith(f'override "{override}": {expected}')


def test_a_mesh_too_large_for_memory_is_refused(refusal, world):
    text = SOD.replace("[[0, 1]]", "[[0, 1], [0, 1]]").replace("[20]", "[2000000, 2000000]")
    assert refusal(text, world=world).startswith("tube.yaml:11: mesh.elements: 2000000 x 2000000 elements of degree 3")


def test_a_file_over_one_mebibyte_is_refused(refusal, tmp_path):
    largest = SOD.ljust(2**20, "#")
    assert "larger than 1 MiB" in refusal(largest + "#")
    (tmp_path / "tube.yaml").write_text(largest)
    assert load_settings("tube.yaml").time.end == 0.2


def test_aliases_that_multiply_are_refused(refusal):
    lines = ["a0: &a0 [1, 1]", *(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 20))]
    assert refusal("\n".join(lines)).startswith("tube.yaml:6: more than 100,000 values")


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 400_000 + "]" * 400_000,
        "a: " + "{a: " * 33 + "}" * 33,
        "a0: &a0 [1]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 2000)),
    ],
    ids=["brackets", "braces", "aliases"],
)
def test_deep_nesting_is_refused(refusal, text):
    assert re.match(r"tube.yaml:\d+: .*(nested more than 32 deep|nesting depth)", refusal(text))


def test_a_dict_that_holds_itself_is_refused():
    config = {}
    config["mesh"] = config
    with pytest.raises(InputError, match="nested more than"):
        load_settings(config)


def test_a_value_in_a_legacy_code_page_is_not_guessed(refusal):
    text = f"{SOD}output: {{directory: düse}}\n".encode("cp1252")
    assert refusal(text).startswith('tube.yaml:18: "d\ufffdse" is not UTF-8')


def test_a_missing_file_suggests_an_example():
    with pytest.raises(InputError, match=r'no file or example "vortx"\. Did you mean "vortex"'):
        load_settings("vortx")


def keys_of(data, key=()):
    items = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    return [found for name, item in items for found in [(*key, str(name)), *keys_of(item, (*key, str(name)))]]


WORDS = st.sampled_from(["name", "left", "fv", "wall", "periodic", "wavy", "x.py:A", "1:2:3", "", "~x", "0"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.parametrize("example", ["sod", "quadrants", "double-mach", "cylinder"])
def test_any_value_at_any_key_is_refused_or_survives_being_written(example, tmp_path):
    keys = [".".join(key) for key in keys_of(load_settings(example).to_data())]

    @settings(max_examples=100)
    @given(st.sampled_from(keys), VALUES)
    def check(key, value):
        try:
            with np.errstate(all="ignore"):
                loaded = load_settings(example, {key: value})
        except InputError:
            return
        (tmp_path / "config.yaml").write_text(loaded.to_yaml(), encoding="utf-8")
        assert load_settings(tmp_path / "config.yaml").to_data() == loaded.to_data() == yaml.safe_load(loaded.to_yaml())

    check()


@settings(max_examples=200)
@given(st.integers(0, len(SOD)), st.integers(0, 6), st.text(" \n\t:-[]{},&*!#?|>'\"<%1e.", max_size=3))
def test_a_damaged_file_is_read_or_refused_with_a_line(tmp_path_factory, start, length, insertion):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text(SOD[:start] + insertion + SOD[start + length :])
    try:
        load_settings(path)
    except InputError as error:
        assert str(error).removeprefix(f"{path}:").split()[0].rstrip(":").isdecimal()
