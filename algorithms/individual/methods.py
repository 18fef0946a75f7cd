"""The methods for the individual model. r is a policy's odds q / (1 - q), and a its amount."""

import operator
from functools import partial
from typing import Any

import numpy as np
from flint import arb, fmpq

from ..arithmetic import Arithmetic, Ball, Finding, Hardware, Vector
from ..compound.fft import transforms
from ..interfaces import Method, Rank
from ..kernels import Convolutional, add, convolve, solve
from ..kernels.cost import pass_seconds
from ..numbers.flint_state import current_precision, working_precision
from ..numbers.reals import GUARD_BITS, ONE, ZERO, Real, rational_only
from .model import Individual

_QUICK_SECONDS = 5
_FEW = 200  # classes


def convolution(model: Individual, ar: Arithmetic[Any]) -> Vector:
    """Return the product over the amounts of E[z^(a N)], N being the number of claims of that amount."""
    g = ar.constants(lambda: [ONE])
    for done, point in enumerate(model.bands, 1):
        g = convolve(g, ar.constants(partial(model.claim_counts, point)), model.upto + 1, ar, stride=point)
        ar.observer.advanced(done / len(model.bands))
    return ar.padded(g, model.upto + 1)


def _convolution_seconds(model: Individual, ar: Arithmetic[Any]) -> float:
    size = model.upto + 1
    terms = [min(size // point + 1, sum(n for _, n in classes) + 1) for point, classes in model.bands.items()]
    if isinstance(ar, Hardware) and ar.kernel == "fast":
        return size * sum(1e-8 + 2e-10 * each for each in terms)
    return sum(pass_seconds(size, min(size, each * point), ar) for point, each in zip(model.bands, terms, strict=True))


def de_pril(model: Individual, ar: Arithmetic[Any]) -> Vector:
    """Return g with x g(x) = sum(t(j) g(x - j)), where each policy adds a (-1)^(k + 1) r^k to t(k a).

    A total that no set of policies makes is left at exactly 0, where the terms would only cancel.
    """
    size = model.upto + 1 - model.sure
    if size <= 0:
        return ar.zeros(model.upto + 1)

    def terms() -> list[Real]:
        """Those that are only bounded never settle, so more guard bits would be spent in vain."""
        with working_precision(ar.bits + GUARD_BITS):
            return model.policies.memo(("transform", size), lambda: _transform(model, size))

    transform = ar.constants(terms)
    start = ar.constants(lambda: [model.policies.memo("start", lambda: model.at_zero(sure=False))])
    points = range(model.sure, model.upto + 1)
    g = solve(Convolutional(points=points, initial=start, u=transform, divisor=ar.integers(size)), ar)
    g[~_reachable(model, size)] = ar.zeros(1)[0]
    return np.concatenate((ar.zeros(model.sure), g))


def split(model: Individual, ar: Arithmetic[Any]) -> Vector:
    """Return De Pril's recursion for the policies with low odds, convolved with the others."""
    low, high = model.by_odds()
    g = de_pril(low, ar)
    ar.observer.reached("low odds", g)
    return convolve(g, convolution(high, ar), model.upto + 1, ar)


def _transform(model: Individual, size: int) -> list[Real]:
    """Sum the powers of the odds.

    A large portfolio's end where they are negligible, and all get one radius for that.
    """
    t: list[Real] = [ZERO] * size
    classes = {point: [(q / (1 - q), n) for q, n in own if q != 1] for point, own in model.bands.items()}
    large = sum(map(len, classes.values())) > _FEW and not rational_only()
    floor = arb(2) ** (GUARD_BITS // 2 - current_precision()) * model.mean() / len(classes) if large else ZERO
    for point, own in classes.items():
        odds: list[Real] = [ratio if rational_only() else arb(ratio) for ratio, _ in own]
        terms: list[Real] = [fmpq(n * point) for _, n in own]
        falling = large and all(ratio < 1 for ratio, _ in own)
        for k in range(1, (size - 1) // point + 1):
            terms = list(map(operator.mul, terms, odds))
            if (total := sum(terms, ZERO)) < floor and falling:
                break
            t[k * point] += total if k % 2 else -total
    return [value + arb(0, (floor * len(classes)).upper()) for value in t] if isinstance(floor, arb) else t


def _reachable(model: Individual, size: int) -> Vector:
    """Return whether each total can be made, from the bits of one whole number."""
    bits, mask = 1, (1 << size) - 1
    for point, classes in model.bands.items():
        left, batch = min(sum(n for q, n in classes if q != 1), size // point), 1
        while left:
            batch = min(batch, left)
            bits, left, batch = (bits | bits << batch * point) & mask, left - batch, 2 * batch
    packed = np.frombuffer(bits.to_bytes(size // 8 + 1, "little"), dtype=np.uint8)
    return np.unpackbits(packed, bitorder="little")[:size].astype(bool)


def dhaene_vandebroek(model: Individual, ar: Arithmetic[Any]) -> Vector:
    """Return g with x g(x) = sum(n v(x)) over classes of n like policies, where v(x) = r (a g(x - a) - v(x - a))."""
    classes = [(point, q, n) for point, own in model.bands.items() for q, n in own if q != 1 and point <= model.upto]
    size, amounts = model.upto + 1 - model.sure, np.array([point for point, _, _ in classes], dtype=int)
    if size <= 0:
        return ar.zeros(model.upto + 1)
    g = ar.padded(ar.constants(lambda: [model.at_zero(sure=False)]), size + int(amounts.max(initial=0)))
    odds, sizes = (
        ar.constants(lambda: [q / (1 - q) for _, q, _ in classes]),
        ar.constants(lambda: [fmpq(n) for *_, n in classes]),
    )
    whole, reachable = ar.integers(model.upto + 1), _reachable(model, size)
    starts, history = np.cumsum(amounts) - amounts, ar.zeros(int(amounts.sum()))  # each class's last a values of v
    for x in range(1, size if classes else 0):
        slots = starts + x % amounts
        history[slots] = v = odds * add([whole[amounts] * g[x - amounts], -history[slots]], ar)  # g is 0 from its end
        g[x] = (sizes * v).sum() / whole[x] if reachable[x] else g[x]
        ar.observer.advanced(x / size)
    ar.observer.computed(g, None, mixed_signs=False)
    return np.concatenate((ar.zeros(model.sure), g[:size]))


def dft(model: Individual, ar: Arithmetic[Any]) -> Vector:
    """Return the inverse transform of the product of each amount's transform. Mass beyond the grid wraps round."""
    grid = transforms.grid_for(model.upto, ar)
    real, imag = transforms.forward(ar.padded(ar.constants(lambda: [ONE]), grid), ar)
    for done, point in enumerate(model.bands, 1):
        counts, spread = ar.constants(partial(model.claim_counts, point)), ar.zeros(grid)
        spread[: len(counts) * point : point] = ar.observer.disturbed(counts)
        a, b = map(ar.observer.disturbed, transforms.forward(spread, ar))
        real, imag = real * a - imag * b, real * b + imag * a
        ar.observer.advanced(done / len(model.bands))
    g = transforms.observed_inverse(transforms.Spectrum(real, imag), model.upto + 1, ar)
    ar.observer.computed(g, transforms.kernel(ar), mixed_signs=True)
    text = f"The transform has {grid:,} points, the least power of two above `upto`. Mass beyond them wraps round."
    ar.observer.found(Finding("transform", {"points": grid, "damping": 0}, text))
    return g


def _de_pril_proves(model: Individual) -> bool:
    """Whether the recursion is the cheaper proof: the portfolio is large, and low odds keep its balls narrow."""
    if (whole := _convolution_seconds(model, Ball(50))) <= _QUICK_SECONDS:
        return False
    low, high = model.by_odds()
    return 4 * model.upto < low.largest and 2 * _convolution_seconds(high, Ball(50)) < whole


CONVOLUTION = Method(
    name="convolution",
    solves=Individual,
    algorithm=convolution,
    summary="For each amount the number of its claims, and then their convolution. Subtracts nothing.",
    source="The definition",
    serves_as_reference=lambda model: not _de_pril_proves(model),
    initial_roundings=lambda model: 1 + 2 * len(model.bands),
    own_seconds=_convolution_seconds,
)
DE_PRIL = Method(
    name="de-pril",
    solves=Individual,
    algorithm=de_pril,
    summary="One recursion on the series of the pgf's logarithm. Its terms alternate, and its start may underflow.",
    source="De Pril (1986)",
    rank=Rank.CLASSICAL,
    serves_as_reference=lambda model: not model.by_odds()[1].bands,
)
SPLIT = Method(
    name="split",
    solves=Individual,
    algorithm=split,
    summary="De Pril's recursion for the policies with q up to 1/3, and convolutions for the others.",
    source="De Pril (1986)",
    rank=Rank.CLASSICAL,
    objection=lambda model: None if all(part.bands for part in model.by_odds()) else "it needs q on both sides of 1/3",
    initial_roundings=lambda model: 1 + 2 * len(model.by_odds()[1].bands),
    own_seconds=lambda model, ar: DE_PRIL.seconds(model, ar) + _convolution_seconds(model.by_odds()[1], ar),
)
DHAENE_VANDEBROEK = Method(
    name="dhaene-vandebroek",
    solves=Individual,
    algorithm=dhaene_vandebroek,
    summary="A recursion with an auxiliary one for each class of like policies. Unstable for q above 1/2.",
    source="Dhaene and Vandebroek (1995)",
    rank=Rank.CLASSICAL,
    serves_as_reference=lambda _: False,
    own_seconds=lambda model, ar: (
        len(model.points) * (3e-5 + sum(map(len, model.bands.values())) * (3e-8 if isinstance(ar, Hardware) else 1e-5))
    ),
)
DFT = Method(
    name="dft",
    solves=Individual,
    algorithm=dft,
    summary="The product of the policies' Fourier transforms. Small values drown in noise.",
    source="The convolution theorem",
    rank=Rank.CLASSICAL,
    approximation="aliasing",
    own_seconds=lambda model, ar: len(model.points) * len(model.bands) * (1e-7 if isinstance(ar, Hardware) else 2e-4),
)
