"""Print the tables of docs/explanation/performance.md, and exit 1 if a target is missed."""

import argparse
import platform
import re
import sys
from functools import cache, partial
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path

import accuracy
import breadth
import continuous
import further
import targets
from clock import markdown
from peers import Peer, all_peers

from truedigits.verify.harness.workers import cores

POINTS = targets.POINTS
TABLES = ("targets", "further", "continuous", "others", "steep", "accuracy")
_PEERS_PYTHON = Path(__file__).parents[1] / ".venv-peers" / "bin" / "python"
_PORTFOLIO = Path(__file__).parents[2] / "shared" / "data" / "gcpm-portfolio.csv"


def _setting(peers: list[Peer], clock: str) -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    libraries = [f"{name} {version(name)}" for name in ("numpy", "mpmath", "python-flint")]
    libraries += [f"{peer.name} {peer.version}" for peer in peers if peer.version]
    machine = f"{cores()} cores of {names[0] if names else platform.machine()}"
    absent = "".join(f"\n{peer.name} is absent: run `{peer.install}`." for peer in peers if not peer.version)
    software = f"Python {platform.python_version()},\n{', '.join(libraries)}"
    return f"Measured in {clock} time on {machine}, with {software}.{absent}\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=TABLES, help="print just this table; may be repeated")
    parser.add_argument("--peers", metavar="PYTHON", default=_PEERS_PYTHON, help="has the Python peers")
    parser.add_argument("--portfolio", metavar="CSV", default=_PORTFOLIO, type=Path, help="that of the R package GCPM")
    parser.add_argument("--clock", choices=("wall", "processor"), default="wall", help="processor suits a busy machine")
    parser.add_argument("--quick", action="store_true", help="a sixteenth of the points, where no target applies")
    options = parser.parse_args()
    peers, read = all_peers(str(options.peers)), attrgetter(options.clock)
    wanted, shrink = options.only or TABLES, 16 if options.quick else 1
    measured: list[targets.Row] = []
    print(_setting(peers, options.clock))
    race = cache(partial(targets.Race, peers[0], POINTS // shrink, read))

    def noted(row: targets.Row) -> targets.Row:
        measured.append(row._replace(target="", met="") if options.quick else row)
        return measured[-1]

    if "targets" in wanted:
        print("## Targets\n")
        markdown(targets.HEADER, map(noted, targets.rows(race(), options.portfolio.absolute())))
    if "further" in wanted:
        print("## Further targets\n")
        markdown(targets.HEADER, map(noted, further.rows(race(), peers)))
    if "continuous" in wanted:
        print("## Digits of the continuous model\n")
        markdown(continuous.HEADER, continuous.rows(read, quick=options.quick))
    if "others" in wanted:
        print("## Other algorithms\n")
        markdown(breadth.OTHERS_HEADER, breadth.others(POINTS // shrink, read))
    if "steep" in wanted:
        print("## Steep and long vectors\n")
        markdown(breadth.STEEP_HEADER, breadth.steep(shrink, read))
    if "accuracy" in wanted:
        print("## Accuracy of the peers\n")
        markdown(accuracy.header(peers), accuracy.rows(peers))
    return int(any(row.met == targets.MISSED for row in measured))


if __name__ == "__main__":
    sys.exit(main())
