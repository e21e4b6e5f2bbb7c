"""Exit with 0 if the run of `CONFIG [key=value ...]` last stopped at its wall-clock limit, and otherwise with 1."""

import json
import sys

from lwmpi.config import load_settings

directory = load_settings(sys.argv[1], sys.argv[2:]).output.directory
reason = json.loads((directory / "summary.json").read_text())["reason"]
sys.exit(0 if reason and "time.wall_limit" in reason else 1)
