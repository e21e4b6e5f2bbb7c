import sys
from pathlib import Path

# The tools are scripts that import their neighbours.
sys.path.insert(0, str(Path(__file__).parents[2] / "tools"))
