"""Models whose quantity is `density`: the severity stays continuous."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any

from flint import fmpq

from truedigits.algorithms.arithmetic import Ball
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.algorithms.distributions.parameters import require
from truedigits.algorithms.errors import InputError, located
from truedigits.algorithms.limits import POINTS
from truedigits.algorithms.numbers.reals import ZERO
from truedigits.algorithms.quantities.density.grid import FINEST
from truedigits.algorithms.quantities.density.model import Density
from truedigits.algorithms.quantities.risk import value_at_risk

from ..schema import Context, Number, Table, own_keys
from .compound import count_of
from .families import CONTINUOUS
from .severity import build_law, is_on_lattice

_COVERED = fmpq(999, 1000)
_FEWEST_POINTS, _MOST_POINTS = 64, 4096


class _Grid(Table):
    step: Number | None = None
    p0: Number = ZERO


def build_density(count: Mapping[str, Any], severity: Mapping[str, Any], upto: int | None, context: Context) -> Density:
    if upto is not None:
        require(upto >= 1, "upto", upto, "1 or more")
        POINTS.check(FINEST * upto, f"upto = {upto}, on the finest of three grids,")
    claims = count_of(count, context)
    with located("severity."):
        on_lattice = is_on_lattice(severity)
    if on_lattice:
        raise InputError(f"quantity `density` needs a continuous severity. Set its family: {', '.join(CONTINUOUS)}.")
    with located("severity."):
        if idle := [key for key in ("discretize", "to", "remainder") if key in severity]:
            raise InputError(f"{idle[0]} has no meaning for a density, which has its own quadrature. Leave it out.")
        grid = own_keys(_Grid, severity)
        law = build_law({key: value for key, value in severity.items() if key != "p0"}, context)
        model = Density(claims, law, context.step(grid.step), upto or _FEWEST_POINTS, grid.p0)
    context.notes.append("Point x only approximates the density at x times `step`, per unit of money.")
    return model if upto or (context.stepless and not context.lattice) else _extended(model, context)


def _extended(model: Density, context: Context) -> Density:
    """Return the model on as many points as hold nearly all of the mass."""
    ar = Ball(20)
    while True:
        with ar.active():
            masses = REGISTRY.for_reference(model.quadrature).run(model.quadrature, ar)
            if quantile := value_at_risk(accumulate(masses), _COVERED):
                return replace(model, upto=max(_FEWEST_POINTS, quantile.x))
        if model.upto >= _MOST_POINTS:
            context.notes.append(f"Over 0.1% of the mass lies beyond x = {model.upto}. Raise `step`, or set `upto`.")
            return model
        model = replace(model, upto=2 * model.upto)
