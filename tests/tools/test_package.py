"""The tools are reached by their full names, and stay out of a user's way."""

import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_documented_module_imports_and_can_be_run():
    files = [ROOT / "README.md", ROOT / "tools" / "env", *ROOT.glob("docs/*.md"), *ROOT.glob("tools/**/*.py")]
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    assert not re.findall(r"python tools/(?:checks|benchmarks)\S*", text)
    names = set(re.findall(r"python -m (tools[\w.]*\w)", text))
    assert "tools.checks.fast" in names
    for name in sorted(names):
        assert '__name__ == "__main__"' in Path(import_module(name).__file__).read_text(encoding="utf-8"), name


def test_the_checkout_does_not_hide_a_users_own_module_of_that_name(command, tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case" / "tools.py").write_text("from lwmpi.equations import Burgers\n")
    (tmp_path / "case" / "own.py").write_text("from tools import Burgers\n\nclass Own(Burgers):\n    pass\n")
    done = command(
        "run", "burgers", "equation.name=case/own.py:Own", "--dry-run", environment={"PYTHONPATH": str(ROOT)}
    )
    assert done.returncode == 0, done.stderr


def test_the_peers_protocol_imports_without_lwmpi():
    script = "import sys; sys.modules['lwmpi'] = None; import tools.benchmarks.peers.protocol"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=os.environ).returncode == 0
