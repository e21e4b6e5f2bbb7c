from itertools import count

import pytest

import lwmpi


@pytest.fixture
def run(tmp_path):
    """`run(config, elements, **{"time.end": 1})` runs to the end in a new directory, and stays admissible."""
    numbers = count()

    def finished(config, elements=None, **overrides):
        size = {} if elements is None else {"mesh.elements": elements}
        result = lwmpi.run(config, {"output.directory": str(tmp_path / f"run{next(numbers)}"), **size, **overrides})
        assert result.status == "finished"
        assert all(value > 0 for value in result.minima.values())
        return result

    return finished
