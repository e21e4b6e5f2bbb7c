"""Storing, resuming and gathering, on a study whose cases cost nothing."""

import csv
from dataclasses import dataclass, field

import pytest

from lwmpi.errors import InputError, RunError
from lwmpi.studies.study import Study, conduct, gather
from lwmpi.studies.table import Column, Table


@dataclass(frozen=True)
class Number:
    value: int

    @property
    def label(self):
        return f"number{self.value}"


@dataclass(frozen=True)
class Quotient:
    value: float


@dataclass(frozen=True)
class Division(Study):
    name = "division"
    result_type = Quotient

    numbers: tuple = (1, 2, 4)
    divisor: int = 3
    cpu: str = "one"
    fails_at: int | None = None
    measured: list = field(default_factory=list)

    def points(self):
        return [Number(value) for value in self.numbers]

    def settings(self):
        return {"sum": {"divisor": self.divisor, "shape": (1, 2)}}

    def conditions(self, world):
        return {"cpu": self.cpu}

    def measure(self, point, world):
        if point.value == self.fails_at:
            raise RunError("it failed")
        self.measured.append(point.value)
        return Quotient(point.value / self.divisor)

    def table(self, results):
        rows = [(point.value, result.value, None) for point, result in results.items()]
        return Table("Thirds", [Column("n"), Column("q", "quotient", ".1f"), Column("empty", "e")], rows)

    def draw(self, figure, results):
        figure.add_artist(figure.text(0, 0, "."))


def measured(directory, world, *, only=None, overwrite=False, **settings):
    study = Division(**settings)
    conduct(study, directory, world, only=only, overwrite=overwrite)
    return study.measured


def test_the_csv_file_has_every_column_in_full_and_the_text_those_with_headings(tmp_path, world):
    measured(tmp_path, world, numbers=(1,))
    report = gather(Division(numbers=(1,)), tmp_path)
    (row,) = csv.DictReader(report.files[0].read_text().splitlines())
    assert row == {"n": "1", "q": repr(1 / 3), "empty": ""}
    assert report.table.to_text().splitlines()[2:5] == ["| quotient |  e |", "| -------: | -: |", "|      0.3 |    |"]
    assert report.table.notes == ["Measured with: cpu one."]
    assert [file.read_bytes()[:4] for file in report.files[1:]] == [b"\x89PNG", b"%PDF"]


def test_a_study_goes_on_where_it_stopped_and_can_be_extended(tmp_path, world):
    with pytest.raises(RunError, match=r"case 1 \(number2\): it failed"):
        measured(tmp_path, world, fails_at=2)
    assert gather(Division(), tmp_path).missing == (1, 2)
    assert measured(tmp_path, world) == [2, 4]
    assert measured(tmp_path, world, numbers=(0, 1, 4)) == [0]


@pytest.mark.parametrize(
    "damage", [lambda text: text[:20], lambda text: "[]", lambda text: text.replace('"value"', '"other"')]
)
def test_a_damaged_record_is_measured_again(tmp_path, world, damage):
    measured(tmp_path, world)
    record = tmp_path / "cases" / "division.number2.json"
    record.write_text(damage(record.read_text()))
    assert measured(tmp_path, world) == [2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"divisor": 5}, "sum.divisor = 3, not 5"),
        ({"divisor": 5, "numbers": (7,)}, "sum.divisor = 3, not 5"),
        ({"cpu": "two"}, 'cpu = "one", not "two"'),
    ],
)
def test_other_settings_are_refused_by_name_until_overwritten(tmp_path, world, change, message):
    measured(tmp_path, world)
    (tmp_path / "cases" / "notes.json").write_text("{}")
    with pytest.raises(InputError, match=message):
        measured(tmp_path, world, **change)
    assert measured(tmp_path, world) == []
    assert measured(tmp_path, world, overwrite=True, **change) == list(Division(**change).numbers)
    assert measured(tmp_path, world, **change) == []
    assert (tmp_path / "cases" / "notes.json").exists()


def test_tasks_of_an_array_keep_each_others_results_and_are_gathered_only_if_they_agree(tmp_path, world):
    assert [measured(tmp_path, world, only=index, overwrite=True) for index in (2, 0, 1)] == [[4], [1], [2]]
    assert gather(Division(cpu="a login node"), tmp_path).missing == ()
    for change in ({"cpu": "two"}, {"divisor": 5}):
        measured(tmp_path, world, only=1, overwrite=True, **change)
        with pytest.raises(InputError, match=r"number2\.json was measured with"):
            gather(Division(), tmp_path)


def test_a_missing_case_an_empty_directory_and_an_unwritable_one_are_bad_input(tmp_path, world):
    for index in (-1, 3):
        with pytest.raises(InputError, match="cases 0 to 2"):
            measured(tmp_path, world, only=index)
    with pytest.raises(InputError, match="no finished case"):
        gather(Division(), tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write to"):
        measured(tmp_path / "file", world)
