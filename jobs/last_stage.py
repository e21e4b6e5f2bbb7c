"""Print how the run of `CONFIG [key=value ...]` last ended, by its summary, or nothing if it has none.

The first word is finished, failed, stopped or out-of-time. The seconds that follow tell one stage from another.
"""

import json
import sys
from contextlib import suppress

from lwmpi.config import load_settings

directory = load_settings(sys.argv[1], sys.argv[2:]).output.directory
with suppress(OSError, ValueError, LookupError, TypeError):
    summary = json.loads((directory / "summary.json").read_text(encoding="utf-8"))
    out_of_time = summary["status"] == "stopped" and "time.wall_limit" in summary["reason"]
    print("out-of-time" if out_of_time else summary["status"], summary["seconds"]["total"])
