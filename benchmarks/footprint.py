"""python footprint.py POINTS: the time and the memory of one proved reference, in a process that does nothing else."""

import re
import resource
import sys
from pathlib import Path

from clock import timed
from workloads import DENSE

from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.algorithms.interfaces import Problem
from truedigits.verify.harness.reference import Demand, Reference, certify
from truedigits.verify.inputs.models import load_model


def proved_reference(problem: Problem) -> Reference:
    """Return the 50-digit reference as an audit certifies it, but in one process."""
    reference = certify(problem, Demand.of(named_arithmetic("float64")))
    assert reference.label == "proved"
    return reference


def peak_bytes() -> int:
    """On Linux, `getrusage` would count the parent's peak as well."""
    if sys.platform == "linux":
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    proved_reference(load_model(DENSE, upto=99).problem)
    before = peak_bytes()
    seconds = timed(lambda: proved_reference(load_model(DENSE, upto=int(sys.argv[1]) - 1).problem))
    print(*seconds, before, peak_bytes())
