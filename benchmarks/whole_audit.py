"""python whole_audit.py MODEL-AS-JSON: the time and the memory of one audit, in a process that does nothing else.

It uses only the public interface, so that it can time a release too.
"""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from typing import Any

from clock import Seconds, peak_bytes, timed


def measured(model: dict[str, Any], source: Path | None = None) -> tuple[Seconds, int]:
    """Return the time, and the peak bytes of the process and its worker. `source` holds another version."""
    environment = {**os.environ, **({"PYTHONPATH": str(source)} if source else {})}
    output = subprocess.check_output([sys.executable, __file__, json.dumps(model)], env=environment)
    wall, processor, peak, module = json.loads(output)
    assert source is None or Path(module).is_relative_to(source)
    return Seconds(wall, processor), peak


class _Peak:
    """Bounds the memory in use at any one time: a worker's peak adds to this process's peak until the worker ended."""

    def __init__(self) -> None:
        self._worker = self._together = 0

    def together(self, *_: object) -> int:
        worker = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1024 if sys.platform == "linux" else 1)
        if worker > self._worker:
            self._worker, self._together = worker, worker + peak_bytes()
        return self._together


if __name__ == "__main__":
    from truedigits.verify import audit

    def work() -> None:
        summary = audit(json.loads(sys.argv[1]), progress=peak.together).summary
        assert (summary.passed, summary.reference) == (True, "proved")

    peak = _Peak()
    seconds = timed(work)
    print(json.dumps([*seconds, max(peak.together(), peak_bytes()), sys.modules[audit.__module__].__file__]))
