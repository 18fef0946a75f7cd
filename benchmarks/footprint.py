"""python footprint.py POINTS: the time and the memory of one proved reference, in a process that does nothing else."""

import sys

from clock import peak_bytes, timed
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


if __name__ == "__main__":
    proved_reference(load_model(DENSE, upto=99).problem)
    before = peak_bytes()
    seconds = timed(lambda: proved_reference(load_model(DENSE, upto=int(sys.argv[1]) - 1).problem))
    print(*seconds, before, peak_bytes())
