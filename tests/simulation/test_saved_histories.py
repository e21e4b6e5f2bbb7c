"""Resuming with histories that another program has opened and saved."""

import re

import pytest

import lwmpi

FILES = ("history.csv", "probes.csv")


def cells(change, delimiter=","):
    return lambda text: "".join(delimiter.join(map(change, line.split(","))) + "\n" for line in text.splitlines())


def steps(form):
    return lambda text: re.sub(r"(?m)^\d+", lambda found: form.format(int(found[0])), text)


SAVED = {
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "empty rows": lambda text: text.replace("\n", "\n,,,\n  \n"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "BOM": lambda text: "\ufeff" + text,
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "quotes": cells('"{}"'.format),
    "spaces": cells(str, " , "),
    "semicolons and decimal commas": lambda text: "sep=;\r\n" + cells(lambda cell: cell.replace(".", ","), ";")(text),
    "quoted decimal commas": cells(lambda cell: f'"{cell}"'.replace(".", ",")),
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "1.0E+01": steps("{:.1E}"),
    "10.0": steps("{:.1f}"),
    "zeros after a power cut": lambda text: text + "21,0.0\0\0\0\0",
}


def save(directory, change, names=FILES):
    for name in names:
        saved = change((directory / name).read_text())
        (directory / name).write_bytes(saved if isinstance(saved, bytes) else saved.encode())


@pytest.mark.parametrize("way", SAVED)
def test_a_saved_history_goes_on_as_an_unbroken_one(sod, contents, way):
    whole = contents(sod("whole", {"time.max_steps": 27}).directory)
    directory = sod("staged", {"time.max_steps": 18}).directory
    save(directory, SAVED[way])
    staged = contents(sod("staged", {"time.max_steps": 27}, resume=True).directory)
    assert [staged[name] for name in FILES] == [whole[name] for name in FILES]


def test_rows_in_another_order_and_added_notes_stay(sod):
    directory = sod(changes={"time.max_steps": 9}).directory
    heading, *rows = (directory / FILES[0]).read_text().splitlines()
    (directory / FILES[0]).write_text(
        "\n".join([f"{heading},note", f'{rows[-1]},"high, água"', *rows[-2::-1], ""]), "cp1252"
    )
    sod(changes={"time.max_steps": 12}, resume=True)
    lines = (directory / FILES[0]).read_text("utf-8").splitlines()
    assert [line.partition(",")[0] for line in lines] == ["step", "9", "6", "3", "0", "12"]
    assert lines[1] == f'{rows[-1]},"high, água"' and lines[2] == f"{rows[-2]},nan"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("\n3,", "\n# the gate opens\n3,"), 'line 3 starts with "# the gate opens"'),
        (lambda text: text.replace("\n3,", "\n3.000,"), "line 3 .* not plainly a step"),
        (lambda text: text.replace("\n3,", "\n\0\0\0,"), "line 3 is damaged"),
        (lambda text: text.replace(".", ","), "line 2 has .* values"),
        (lambda text: text.replace("\n18,", "\n2E+01,"), "too few digits"),
    ],
)
def test_what_cannot_be_understood_is_refused_and_no_file_changes(sod, contents, change, message):
    directory = sod(changes={"time.max_steps": 18}).directory
    save(directory, SAVED["CRLF"], FILES[:1])
    save(directory, change, FILES[1:])
    before = contents(directory)
    with pytest.raises(lwmpi.InputError, match=f"probes.csv .*{message}"):
        sod(resume=True)
    assert contents(directory) == before


def test_a_history_with_a_new_first_column_is_refused_and_kept(sod, contents):
    directory = sod(changes={"time.max_steps": 18}).directory
    save(directory, lambda text: "".join(f"{i or ''},{line}" for i, line in enumerate(text.splitlines(True))))
    before = contents(directory)
    with pytest.raises(lwmpi.InputError, match=r"(history|probes)\.csv"):
        sod(resume=True)
    assert contents(directory) == before
