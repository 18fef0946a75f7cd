"""Each peer's digits on the standard cases, as `check` measures them."""

import sys
from collections.abc import Iterator, Sequence

from peers import Peer, PeerError
from workloads import STANDARD, Model

from truedigits.algorithms.arithmetic import Vector, named_arithmetic
from truedigits.algorithms.catalogue import REGISTRY
from truedigits.verify import check
from truedigits.verify.inputs.models import load_model


def header(peers: Sequence[Peer]) -> list[str]:
    remarks = [{peer.quantity, peer.method} - {"pmf", "Panjer"} for peer in peers]
    names = [peer.name + "".join(f" ({word})" for word in words) for peer, words in zip(peers, remarks, strict=True)]
    return ["Model", "Points", *names, "truedigits"]


def _digits(model: Model, values: Vector) -> str:
    """Return the least digits among the points that a float64 can hold in full, and the first that fails."""
    result = check(model, values.tolist(), advice=False)
    assert result.summary.reference == "proved"
    held = result.points["reference"].map(lambda true: true == 0 or true >= sys.float_info.min)
    failure = "" if result.summary.passed else f", from x = {result.summary.first_failure:,}"
    return f"{result.points['digits'][held].min()}{failure}"


def _peer_digits(peer: Peer, model: Model, points: int) -> str:
    if not peer.version:
        return "absent"
    try:
        values, _ = peer.compound(model, points)
    except PeerError as error:
        if "underflowed" in str(error) or "numerically equal to 0" in str(error):
            return "refuses"
        raise
    stopped = f"; stops at x = {len(values) - 1:,}" if len(values) < points else ""
    return _digits({**model, "quantity": peer.quantity, "upto": len(values) - 1}, values) + stopped


def _own_digits(model: Model, points: int) -> str:
    """Show the default method, and if that fails, the first that does not."""
    problem = load_model(model, upto=points - 1).problem
    found = []
    for method in REGISTRY.applicable(problem):
        digits = _digits({**model, "upto": points - 1}, method.run(problem, named_arithmetic("float64")))
        if digits.isdigit() or not found:
            found.append(f"{digits} (`{method.name}`)")
        if digits.isdigit():
            break
    return "; ".join(found)


def rows(peers: Sequence[Peer]) -> Iterator[tuple[str, ...]]:
    for name, (model, points) in STANDARD.items():
        yield name, f"{points:,}", *(_peer_digits(peer, model, points) for peer in peers), _own_digits(model, points)
