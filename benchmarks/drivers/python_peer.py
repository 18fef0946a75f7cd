"""python python_peer.py PEER SEVERITY RESULT POINTS FAMILY PARAMETER...: as actuar.R, in the peers' own environment."""

import sys
import time
from importlib.metadata import version


def lossmodels(severity, points, family, parameters):
    from lossmodels.aggregate.panjer import panjer_recursion
    from lossmodels.frequency import Binomial, NegativeBinomial, Poisson

    count = {"poisson": Poisson, "binomial": Binomial, "negbin": NegativeBinomial}[family](*parameters)
    return lambda: panjer_recursion(count, severity, points - 1)


def gemact(severity, points, family, parameters):
    from gemact.calculators import LossModelCalculator
    from gemact.lossmodel import Frequency

    name, keys = {"poisson": ("poisson", ["mu"]), "binomial": ("binom", "np"), "negbin": ("nbinom", "np")}[family]
    count = Frequency(name, dict(zip(keys, parameters, strict=True)))
    return lambda: LossModelCalculator.panjer_recursion(count, {"fj": severity[:points]}, points, 1)["cdf"]


def aggregate(severity, points, family, parameters):
    """The transforms of `Aggregate.update`, with its default padding, but not its discretisation or its reports."""
    import numpy as np
    from aggregate.distributions import Frequency
    from aggregate.utilities import ft, ift

    n, p = (*parameters, 0)[:2]
    mean, shape = (n, 0) if family == "poisson" else (n * p, p) if family == "binomial" else (n * (1 - p) / p, 1 / p)
    count, grid = Frequency(family, shape, 0, False, np.nan), np.zeros(1 << (points - 1).bit_length())
    grid[: len(severity)] = severity[: len(grid)]
    return lambda: np.real(ift(count.freq_pgf(mean, ft(grid, 1, None)), 1, None))[:points]


def main(peer, source, result, points, family, *texts):
    import numpy as np

    parameters = [int(text) if text.isdigit() else float(text) for text in texts]
    work = {"lossmodels": lossmodels, "gemact": gemact, "aggregate": aggregate}[peer](
        np.fromfile(source), int(points), family, parameters
    )
    print("ready", flush=True)
    wall, processor = time.perf_counter(), time.process_time()
    values = work()
    print(time.perf_counter() - wall, time.process_time() - processor)
    np.asarray(values, dtype=np.float64).tofile(result)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        print(version(sys.argv[1]))
    else:
        main(*sys.argv[1:])
