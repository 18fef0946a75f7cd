"""The time for each proved digit of a model without a step."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from clock import Seconds, spelled, timed

from truedigits.verify import compute

DIGITS = range(4, 9)
HEADER = ("Model", *(f"{digits} digits" for digits in DIGITS))


def _model(mean: object, family: str, **parameters: object) -> dict[str, Any]:
    return {"count": {"family": "poisson", "lambda": mean}, "severity": {"family": family, **parameters}}


PUBLISHED = {
    "Poisson(100), Lognormal(0, 2)": _model(100, "lognormal", mu=0, sigma=2),
    "Poisson(5000), Lognormal(7, 1.2)": _model(5000, "lognormal", mu=7, sigma="1.2"),
}
_HARDER = {
    "Poisson(2.5), Gamma(3, 400)": _model("2.5", "gamma", shape=3, scale=400),
    "Poisson(20), Levy(1)": _model(20, "levy", scale=1),
}


def proved(model: Mapping[str, Any], digits: int) -> tuple[Seconds, int | None]:
    """Return the time, and the digits that are offered if these are refused."""
    found = []
    return timed(lambda: found.append(compute(model, digits).summary.reachable_digits)), found[0]


def rows(read: Callable[[Seconds], float], *, quick: bool) -> Iterator[list[str]]:
    for name, model in {**PUBLISHED, **({} if quick else _HARDER)}.items():
        results = (proved(model, digits) for digits in DIGITS)
        yield [name, *(spelled(read(time)) + ("" if offer is None else f", offers {offer}") for time, offer in results)]
