"""Where only the floats raise, the reference carries on with the true values."""

import math

import pytest

from oracles import agrees, mp
from truedigits.algorithms.arithmetic import named_arithmetic
from truedigits.verify.commands.function.calls import assess_raised
from truedigits.verify.commands.function.proof import prove
from truedigits.verify.commands.function.shadow.copies import Findings
from truedigits.verify.commands.function.targets import RaisedError, opened
from truedigits.verify.harness.arguments import demand_for

DEMAND = demand_for(named_arithmetic("float64"))
TINY = mp.mpf(1e-20)


def proved(function, *arguments):
    with opened(function) as target:
        with pytest.raises(RaisedError) as caught:
            target.call(arguments)
        return caught.value, prove(target, arguments, caught.value.__cause__, DEMAND, Findings(target.package))


def guarded(x):
    if 1 + x == 1:
        raise ValueError("too small")
    return x / 3


@pytest.mark.parametrize(
    ("function", "x", "truth", "cause"),
    [
        (lambda x: math.exp(x) / (math.exp(x) - 1), 1e-20, mp.exp(TINY) / mp.expm1(TINY), "cancellation"),
        (lambda x: x**250.0 * x**-249.0, 30024.0, 30024, "overflow"),
        (lambda x: math.log((1 + x) - 1), 1e-20, mp.log(TINY), "cancellation"),
        (lambda x: int(x * x / x) // int(x), 1e200, 1, "branch"),
        (guarded, 1e-20, TINY / 3, "branch"),
    ],
)
def test_the_truth_of_a_call_that_raises(function, x, truth, cause):
    raised, proof = proved(function, x)
    call = assess_raised((x,), raised, proof, DEMAND)
    (point,) = call.points
    assert (point.status, point.judged, point.digits, call.culprits[0].cause) == ("raised", True, 0, cause)
    assert agrees(point.reference, truth, 30)
    assert call.raised.site[0] == __file__


@pytest.mark.parametrize("function", [lambda x: 1 / (x - x), lambda x: math.sqrt(-x), lambda x: 1 / (1 + x - 1) / 0])
def test_a_call_that_truly_raises_has_no_truth(function):
    assert not proved(function, 1e-20)[1].balls
