"""Print the tables of docs/reference/following.md: how much real code `function` follows, and how fast."""

import argparse
import inspect
import runpy
import time
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from clock import markdown

from truedigits.verify import InputError, audit_function

CORPUS = Path(__file__).parent / "corpus"
SETS = {"corpus": ("calls.toml", "scripts.py"), "fresh": ("fresh_calls.toml", "fresh_scripts.py")}
HEADER = ("Package", "Cases", "Proved", "Agreed", "Unresolved", "Share with a reference")


def _calls(file: Path, folder: Path) -> Iterator[tuple[str, str, str]]:
    """Yield the package, the name and the FILE.py:NAME of each call."""
    table = tomllib.loads(file.read_text())
    prelude = table.pop("prelude")
    for package, entry in table.items():
        functions = "".join(f"def call_{i}(): return {call}\n" for i, call in enumerate(entry["calls"]))
        (path := folder / f"calls_into_{package}.py").write_text(f"{prelude}\n{entry['imports']}\n{functions}")
        yield from ((package, call, f"{path}:call_{i}") for i, call in enumerate(entry["calls"]))


def _scripts(file: Path) -> Iterator[tuple[str, str, str]]:
    for name, value in runpy.run_path(str(file)).items():
        if inspect.isfunction(value) and not name.startswith("_") and value.__code__.co_filename == str(file):
            yield "scripts", name, f"{file}:{name}"


def _outcome(function: str) -> tuple[str, str]:
    try:
        result = audit_function(function, advice=False)
    except InputError as error:
        return "not run", str(error)
    summary = result.summary
    return summary.reference, f"{summary.worst_digits} digits" if result.resolved else result.blame["detail"][0]


def _row(name: str, counts: Counter[str]) -> tuple[object, ...]:
    cases = counts.total() - counts["not run"]
    share = f"{(counts['proved'] + counts['agreed']) / cases:.0%}" if cases else "not installed"
    return name, cases, counts["proved"], counts["agreed"], counts["unresolved"], share


def coverage(name: str, match: str, verbose: bool) -> None:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    calls, scripts = (CORPUS / file for file in SETS[name])
    with TemporaryDirectory() as folder:
        for package, case, function in (*_calls(calls, Path(folder)), *_scripts(scripts)):
            if match in f"{package} {case}":
                start = time.process_time()
                outcome, detail = _outcome(function)
                counts[package][outcome] += 1
                if verbose or outcome in ("unresolved", "not run"):
                    print(f"{outcome} in {time.process_time() - start:.1f} s: {case}: {detail}", flush=True)
    by_script = counts.pop("scripts", Counter())
    totals = _row("All calls", sum(counts.values(), Counter())), _row("Analysts' scripts", by_script)
    print()
    markdown(HEADER, [*(_row(*entry) for entry in counts.items()), *totals])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=SETS, help="just this set; may be repeated")
    parser.add_argument("--match", default="", help="just the cases whose package or text contains this")
    parser.add_argument("--verbose", action="store_true", help="list also the cases that have a reference")
    options = parser.parse_args()
    for name in options.only or SETS:
        print(f"## {name}\n")
        coverage(name, options.match, options.verbose)


if __name__ == "__main__":
    main()
