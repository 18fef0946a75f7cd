"""The right values that the fixtures hold, from exact arithmetic and without the product's algorithms."""

import math
from fractions import Fraction as F

import oracles
from oracles import SEVERITY_A, agrees, mp, real
from truedigits import reference


def cells(table_id):
    return {(cell.row, cell.column): cell for cell in reference.load(table_id).cells}


def test_the_evidence_for_panjer_and_wangs_errata():
    for x in 75, 100:
        table = cells("panjer-wang-2")
        error = F(table[str(x), "calculated"].printed) / F(3, 4) ** x - 1
        assert abs(F(table[str(x), "relative error"].exception.correct) - error) < F(1, 10**9)
    g = oracles.compound_binomial(100, F(19, 20), SEVERITY_A)
    assert agrees(cells("panjer-wang-7")["200", "forward"].exception.correct, g[200], 9)
    assert agrees(
        cells("panjer-wang-example-2")["1000", "p(n)"].exception.correct,
        mp.mpf(1000) ** 1000 / mp.factorial(1000) / mp.exp(1000),
        9,
    )
    bound, table = mp.mpf(1), cells("panjer-wang-6")
    for x in range(1, 851):
        terms = [(-19 + F(101 * 19 * j, x)) * SEVERITY_A[j] * g[x - j] for j in range(1, min(x, 10) + 1)]
        bound = bound * real(sum(map(abs, terms)) / g[x]) + 1
        if x % 50 == 0:
            cell = table[str(x), "estimated digits"]
            assert int(cell.exception.correct if cell.exception else cell.printed) == math.floor(
                200 - mp.log10(bound / 2)
            )


def test_the_evidence_for_the_mass_in_table_9():
    policy = [40, *(int(40 * mass) for mass in SEVERITY_A[1:])]
    g = [40**1000]  # 80^1000 times the pmf, by Miller's formula in whole numbers
    for x in range(1, 5764):
        g.append(sum((1001 * j - x) * policy[j] * g[x - j] for j in range(1, min(x, 10) + 1)) // (40 * x))
    correct = cells("panjer-wang-9")["1000", "forward mass"].exception.correct
    assert agrees(correct.removeprefix("1 - "), 1 - F(sum(g), 80**1000), 4)
