"""Sparre Andersen's model, in which claims and the waits between them are both of phase type.

For claims (a, T) with exit rates t, the ladder heights are of phase type (b, T). The row b is the least solution of
b = F(b), where F(b) = a E[exp((T + t b) c W)] for the premium c and a wait W. Asmussen and Albrecher, IX.4.
"""

from itertools import product

from flint import arb, arb_mat, fmpq

from ..distributions.severities.law import Phases
from ..errors import InputError
from ..numbers.flint_state import working_precision
from ..numbers.reals import ZERO

_BITS = 800
_WIDTH_BITS = 500
_MOST_STEPS = 200


def ladder_start(claims: Phases, wait: Phases, premium: fmpq) -> list[arb]:
    """Enclose b, by Newton's method from 0. Its sum is the probability of ruin without capital.

    F is a power series with no negative coefficient. So F(low) > low and F(high) < high put a solution between the two.
    By convexity the Jacobian there has a spectral radius below 1, which leaves room for no smaller solution.
    """
    size = len(claims.initial)
    with working_precision(_BITS):
        b, width = arb_mat(1, size), arb(2) ** -_WIDTH_BITS
        for _ in range(_MOST_STEPS):
            value, slack = _image(claims, wait, premium, b)
            change = ((value - b) * slack).mid()
            b = (b + change).mid()
            if all(abs(entry) < width * width.root(4) for entry in change.entries()):
                break
        margin = (arb_mat([[width] * size]) * slack).mid()
        low, high = (b - margin).mid(), (b + margin).mid()
        rises, falls = (_image(claims, wait, premium, end)[0] - end for end in (low, high))
        ends = zip(low.entries(), high.entries(), rises.entries(), falls.entries(), strict=True)
        found = [least.union(most) for least, most, up, down in ends if 0 < least < most and down < 0 < up]
        if len(found) < size or not sum(high.entries(), arb(0)) < 1:
            raise InputError("premium is too near the expected claims for the ladder heights to be proved. Raise it.")
    return found


def _image(claims: Phases, wait: Phases, premium: fmpq, b: arb_mat) -> tuple[arb_mat, arb_mat]:
    """Return F(b), and the inverse of 1 less its Jacobian.

    For waits (v, S) with exit rates s, F(b) = v Y, where S Y + c Y (T + t b) = -s a.
    """
    phases, stages = range(len(claims.initial)), range(len(wait.initial))
    t, s = ([-sum(row, ZERO) for row in own.rates] for own in (claims, wait))
    cells = list(product(stages, phases))

    def entry(i: int, j: int, k: int, m: int) -> arb:
        return -arb((j == m) * wait.rates[i][k]) - (i == k) * premium * (claims.rates[m][j] + t[m] * b[0, j])

    system = arb_mat([[entry(*row, *column) for column in cells] for row in cells])
    start = arb_mat([[wait.initial[i] * (j == m) for i, j in cells] for m in phases])
    y = system.solve(arb_mat([[s[i] * claims.initial[j]] for i, j in cells]), nonstop=True)
    outflow = [premium * sum((y[i * len(phases) + j, 0] * t[j] for j in phases), arb(0)) for i in stages]
    slopes = start * system.solve(arb_mat([[outflow[i] * (j == m) for m in phases] for i, j in cells]), nonstop=True)
    unit = arb_mat([[int(j == m) for j in phases] for m in phases])
    return (start * y).transpose(), (unit - slopes.transpose()).solve(unit, nonstop=True)
