"""The examples in the docs run, their links lead somewhere, and the reference pages say what the code has.

A page's blocks run in order in an empty directory: `python` blocks in one namespace, and the lines of `console` blocks
that start with `$ lwmpi` or `$ mpiexec`. A line that ends in `# exit 3` must give that status. A block whose first
line is `# file: name` is written to that file.
"""

import argparse
import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import lwmpi
from lwmpi.cli.main import COMMANDS, build_parser, main
from tools.write_reference import current

ROOT = Path(__file__).resolve().parents[1]
PAGES = {page.name: page for page in [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


def run_commands(block):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for line in re.findall(r"^\$ ((?:lwmpi|mpiexec) .*)", block.replace("\\\n", " "), re.MULTILINE):
        expected = int(found[1]) if (found := re.search(r"# exit (\d+)", line)) else 0
        if re.match(r"lwmpi (run|plot|export) [^|>$*]*$", line):  # these need no process of their own
            assert main(shlex.split(line, comments=True)[1:]) == expected, f"$ {line}"
            continue
        done = subprocess.run(
            line, shell=True, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == expected, f"$ {line}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("name", [name for name in PAGES if re.search("```(python|console)", text_of(name))])
def test_the_examples_on_a_page_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text, namespace = text_of(name), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if file := re.match(r"# file: (\S+)", code):
            (tmp_path / file[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            # The padding makes a traceback show the page's own lines.
            padding = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(padding + code, str(PAGES[name]), "exec"), namespace)
        elif language == "console":
            run_commands(code)
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


def test_the_papers_long_commands_are_accepted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^lwmpi ((?:run|study) .*)", text_of("paper.md"), re.MULTILINE)
    assert commands
    for words in map(str.split, commands):
        assert main([*words, "--dry-run" if words[0] == "run" else "--list"]) == 0


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_the_links_on_a_page_lead_somewhere(name):
    prose = re.sub("`[^`]*`", "", BLOCK.sub("", text_of(name)))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_configuration_page_has_the_settings_own_descriptions():
    assert text_of("configuration.md") == current(text_of("configuration.md")), "run tools/write_reference.py"


def flags_of(parser):
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, argparse._SubParsersAction):
            for subparser in action.choices.values():
                yield from flags_of(subparser)


def test_every_command_and_flag_is_documented():
    assert [name for name in COMMANDS if f"lwmpi {name}" not in text_of("command-line.md")] == []
    written = set(re.findall(r"--[a-z-]+", "".join(map(text_of, PAGES))))
    assert {flag for flag in flags_of(build_parser(COMMANDS)) if flag.startswith("--")} <= written


def test_every_environment_variable_is_documented():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "lwmpi").rglob("*.py"))
    assert set(re.findall(r"LWMPI_\w+", sources)) <= set(re.findall(r"LWMPI_\w+", text_of("command-line.md")))


def listed_under(heading):
    """The names in the first column of the tables under a heading of the API page."""
    section = re.search(rf"^## {re.escape(heading)}\n(.*?)(?=^## |\Z)", text_of("api.md"), re.DOTALL | re.MULTILINE)
    return {
        name for cell in re.findall(r"^\| (`.*?) \|", section[1], re.MULTILINE) for name in re.findall(r"`(\w+)", cell)
    }


@pytest.mark.parametrize(
    "module", [lwmpi, lwmpi.equations, lwmpi.problems, lwmpi.math, lwmpi.ad], ids=lambda module: module.__name__
)
def test_the_api_page_lists_what_a_module_exports(module):
    assert (
        listed_under(module.__name__) == {name for name in module.__all__ if hasattr(module, name)} == {*module.__all__}
    )


@pytest.mark.parametrize("function", [lwmpi.run, lwmpi.load, lwmpi.ad.derivative_bundle], ids=lambda f: f.__name__)
def test_the_api_page_has_a_functions_signature(function):
    parameters = [item.replace(annotation=item.empty) for item in inspect.signature(function).parameters.values()]
    assert f"`{function.__name__}{inspect.Signature(parameters)}`" in text_of("api.md")


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


@pytest.mark.parametrize(
    "kind", [lwmpi.Equation, lwmpi.Problem, lwmpi.Boundary, lwmpi.Flux, lwmpi.Indicator], ids=lambda kind: kind.__name__
)
def test_the_api_page_lists_a_base_class_members(kind):
    # Members that a subclass may add are declared to type checkers only, so they are read from the source.
    declared = set(re.findall(r"^        (\w+): \w+$", inspect.getsource(kind), re.MULTILINE))
    assert listed_under(kind.__name__) == public(kind) | declared


def test_the_api_page_lists_the_members_of_a_result_and_a_solution(tmp_path):
    result = lwmpi.run("advection", {"mesh.elements": 4, "time.end": 0, "output.directory": tmp_path})
    assert listed_under("Result") == public(result)
    # The header is how lwmpi's own plots and export read a snapshot. The page says that it is not public.
    assert listed_under("Solution") == public(result.solution) - public(dict) - {"header"}
