"""Audits over a grid of parameters, methods and precisions. `docs/reference/sweeps.md` describes them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import Any

from truedigits.algorithms.errors import InputError, quoted, require_whole, suggestion
from truedigits.algorithms.limits import DIGITS

from ...harness.arguments import DEFAULT_MIN_DIGITS
from ...harness.progress import Progress, silent
from ...harness.workers import cores
from ...inputs.models import ModelSource, ending_at, read_levels, read_model
from ...reports.provenance import Provenance, command_line
from ..choice import MethodSource, is_code
from .axes import Axis, read_axis
from .backends import Backend, in_this_process, in_workers
from .cluster import on_cluster
from .grid import CellGrid
from .jobs import Job, Outcome, refusal
from .journal import Journal, cached_journal
from .maps import MEASURES
from .results import Sweep, assemble_sweep
from .shipping import Shipped

__all__ = ["Sweep", "sweep"]


def sweep(
    model: ModelSource,
    vary: Mapping[str, object] | Iterable[str] | None = None,
    *,
    arithmetic: str | Iterable[str] = "float64",
    method: MethodSource | Iterable[MethodSource] | None = None,
    min_digits: int = DEFAULT_MIN_DIGITS,
    upto: int | None = None,
    upto_amount: object = None,
    levels: Iterable[object] | None = None,
    rounding: str | None = None,
    kernel: str = "fast",
    reference_digits: int = 50,
    max_digits: int | None = None,
    map: str = "digits",
    workers: int | None = None,
    scheduler: object = None,
    timeout: float | None = None,
    checkpoint: bool | str | PathLike[str] = True,
    fresh: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Audit a model at every combination of the values given. Arguments not listed here are those of `audit`.

    Args:
        model: The path of a model file, or a dict with the same keys.
        vary: The values of each key, as in {"count.p": "0.1:0.9:9", "count.n": [10, 100]}; or "KEY=VALUES" texts.
        arithmetic: One name or several.
        method: One name or several, or "all". With none, each cell takes the model's or the most stable. A
            function of your own, or "FILE.py:NAME", may stand for a name.
        map: What the stability map shows: "digits" or "first-failure".
        workers: How many local processes to use. By default, one for each core.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to use in their place.
        timeout: The seconds after which a cell is given up.
        checkpoint: The file that keeps finished cells. True is one in the user's cache, and False keeps none.
        fresh: Whether to audit again the cells that the checkpoint holds.

    Raises:
        InputError: If an argument is at fault, or the model is in every cell. Other faults are a cell's `error`.
    """
    require_whole("min_digits", min_digits, 0)
    for name, number in (("workers", workers), ("reference_digits", reference_digits), ("max_digits", max_digits)):
        if number is not None:
            require_whole(name, number, 1)
    DIGITS.check(max(reference_digits, max_digits or 0), "the reference's precision")
    if map not in MEASURES:
        raise InputError(f"map {quoted(map)} is unknown. {suggestion(str(map), MEASURES)}")
    if workers is not None and scheduler is not None:
        raise InputError("workers counts local processes, so it cannot stand beside a scheduler. Leave one out.")
    if timeout is not None and not (isinstance(timeout, int | float) and timeout > 0):
        raise InputError(f"timeout must be a number of seconds above 0, not {quoted(timeout)}.")
    given = _given(vary)
    axes = [read_axis(key, values) for key, values in given]
    axes += [] if method is None else [read_axis("method", method)]
    if (precisions := read_axis("arithmetic", arithmetic)).values != ("float64",) or not axes:
        axes.append(precisions)
    options: dict[str, Any] = {
        "method": None,
        "arithmetic": "float64",
        "rounding": rounding,
        "kernel": kernel,
        "min_digits": int(min_digits),
        "upto": upto,
        "levels": None if levels is None else [str(level) for level in read_levels(levels)],
        "reference_digits": int(reference_digits),
        "max_digits": max_digits,
    }
    data, path = read_model(model)
    if upto_amount is not None and (upto is not None or any(axis.key in ("upto", "upto_amount") for axis in axes)):
        raise InputError("upto_amount and upto both give the last point. Leave one out.")
    grid = CellGrid(ending_at(data, None, upto_amount), path, axes, options)
    notes: list[str] = []
    journal = _journal(grid, checkpoint, notes)
    backend = _backend(grid, workers, scheduler, timeout)
    outcomes, resumed = _run(grid, backend, journal, fresh, progress or silent, notes)
    if all("reference" not in outcome["fields"] for outcome in outcomes):
        raise InputError((grid.example.prefix if grid.example else "") + outcomes[0]["fields"]["error"])
    axes = [_spelled(axis, grid) if axis.key == "method" else axis for axis in axes]
    provenance = Provenance.of(
        _command(model, given, axes, {**options, "upto_amount": upto_amount}), model, grid.inputs
    )
    return assemble_sweep(grid, outcomes, int(min_digits), map, resumed, notes, provenance)


def _given(vary: Mapping[str, object] | Iterable[str] | None) -> list[tuple[str, object]]:
    if isinstance(vary, Mapping):
        return list(vary.items())
    texts = [] if vary is None else list(vary) if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]
    for text in texts:
        if not isinstance(text, str) or "=" not in text:
            raise InputError(f"vary {quoted(text)} lacks its values. Write KEY=VALUES, as in count.p=0.1:0.9:9.")
    return [(key, values) for key, _, values in (text.partition("=") for text in texts)]


def _spelled(methods: Axis, grid: CellGrid) -> Axis:
    """Return the methods as a command would name them."""
    functions = (value.spelling for axis in grid.axes for value in axis.values if isinstance(value, Shipped))
    return Axis(methods.key, tuple(next(functions) if is_code(value) else value for value in methods.values))


def _command(model: ModelSource, given: list[tuple[str, object]], axes: list[Axis], options: Mapping[str, Any]) -> str:
    """Axes that were given as text keep it, which may be far shorter than their values."""
    texts = {key.strip(): values for key, values in given if isinstance(values, str)}
    varied = [f"{axis.key}={texts.get(axis.key) or ','.join(map(str, axis.labels))}" for axis in axes]
    defaults = sweep.__kwdefaults__ or {}
    changed = {key: value for key, value in options.items() if value != defaults[key]}
    if isinstance(model, Mapping):
        return command_line("sweep", model, vary=varied, **changed)
    return command_line("sweep", model, *(word for text in varied for word in ("--vary", text)), **changed)


def _journal(grid: CellGrid, checkpoint: bool | str | PathLike[str], notes: list[str]) -> Journal | None:
    if checkpoint is False or checkpoint is None:
        return None
    if grid.identity is None:
        if checkpoint is not True:
            raise InputError("a change to a Python function cannot be seen, so this sweep can have no checkpoint.")
        return None
    try:
        return cached_journal(grid.identity) if checkpoint is True else Journal(Path(checkpoint))
    except OSError as error:
        if checkpoint is not True:
            raise InputError(f"{checkpoint} cannot be the checkpoint: {error.strerror}. Name another file.") from None
        notes.append(f"No cell was saved, since the cache cannot be written: {error.strerror}. Name a checkpoint.")
        return None


def _backend(
    grid: CellGrid, workers: int | None, scheduler: object, timeout: float | None
) -> AbstractContextManager[Backend]:
    if not grid.portable:
        if scheduler is not None or timeout is not None:
            raise InputError(
                "a model that holds Python functions takes no scheduler or timeout, nor does a method that cannot be "
                "pickled. Write expressions, or FILE.py:NAME."
            )
        return in_this_process()
    if scheduler is not None:
        return on_cluster(scheduler, timeout)
    return in_workers(min(workers or cores(), len(grid.cells)), timeout)


def _run(
    grid: CellGrid,
    backend: AbstractContextManager[Backend],
    journal: Journal | None,
    fresh: bool,
    progress: Progress,
    notes: list[str],
) -> tuple[list[Outcome], int]:
    """Return every cell's outcome, and how many came from the journal. An error is not kept, so it is tried again."""
    outcomes: dict[int, Outcome] = {}
    keys: dict[int, str] = {}
    total, resumed = len(grid.cells), 0
    for number in range(total):
        try:
            job = grid.job(number)
        except InputError as error:
            outcomes[number] = refusal(str(error))
            continue
        if journal:
            keys[number] = grid.key(number, job)
            if not fresh and keys[number] in journal.outcomes:
                outcomes[number] = journal.outcomes[keys[number]]
                resumed += 1
    open_cells = [number for number in range(total) if number not in outcomes]
    jobs: Iterator[tuple[int, Job]] = ((number, grid.job(number)) for number in open_cells)
    progress(f"{len(outcomes):,} of {total:,} cells", len(outcomes) / total)
    with backend if open_cells else in_this_process() as place:
        for finished in place.outcomes(jobs):
            for number, outcome in finished:
                outcomes[number] = outcome
                if journal and outcome["fields"]["status"] != "error":
                    try:
                        journal.add(keys[number], outcome)
                    except OSError as error:
                        notes.append(f"Not every cell was saved to {journal.path}: {error.strerror}.")
                        journal = None
            progress(f"{len(outcomes):,} of {total:,} cells", len(outcomes) / total)
    return [outcomes[number] for number in range(total)], resumed
