"""Linear algebra. A routine is one step, whose truth FLINT finds in rationals or in balls."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from truedigits.algorithms.numbers.reals import ZERO

from ..arrays import as_array, cells_of, data, floats_of, like_tuple, viewed
from ..sums import matrix, ring_of, truths_of
from ..trace import CURRENT, escape, name_of
from ..truths import OPERATIONS
from .forms import Rule, Rules, check_call, computed, in_truth, meaning, on_floats, unfollowed

_RATIONAL_SIZE = 24  # rows, beyond which elimination in rationals costs more than it proves
_IGNORED = ("check_finite", "overwrite_a", "overwrite_ab", "overwrite_b", "lapack_driver", "driver")
_sqrt = OPERATIONS["sqrt"].exact


def _matrix(values: Any, ring: Any = None) -> Any:
    """Return the truth of a matrix, or of a vector as a column."""
    values = as_array(values)
    truths, rows = truths_of(values, "a routine of linear algebra"), len(values)
    found = ring_of(truths)
    ring = ring or (arb if found is fmpq and min(values.shape) > _RATIONAL_SIZE else found)
    return matrix(truths, rows, len(truths) // max(rows, 1), acb if found is acb else ring)


def _alike(*matrices: Any) -> list[Any]:
    kinds = {*map(type, matrices)}
    kind: Any = acb_mat if acb_mat in kinds else arb_mat if arb_mat in kinds else fmpq_mat
    return [m if type(m) is kind else kind(m.nrows(), m.ncols(), m.entries()) for m in matrices]


def _solved(a: Any, b: Any) -> Any:
    a, b = _alike(a, b)
    if type(a) is not fmpq_mat:
        return a.solve(b, nonstop=True)
    return a.solve(b) if a.det() != 0 else escape("solves with a matrix that is singular in truth")


def _identity(n: int) -> Any:
    return fmpq_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])


def _real(a: Any) -> Any:
    return escape("decomposes a complex matrix, for which no exact form is known") if type(a) is acb_mat else a


def _triangle(values: Any, lower: bool, *, mirrored: bool, unit: bool = False) -> Any:
    """Return the matrix that a routine sees when it reads one triangle."""
    cells, inside = cells_of(as_array(values)), np.tri(len(values), dtype=bool)
    chosen = np.where(inside if lower else inside.T, cells, cells.T if mirrored else 0)
    found = _matrix(np.where(np.eye(len(values), dtype=bool), 1, chosen).tolist() if unit else chosen.tolist())
    return _real(found) if mirrored else found


def _solve(_: Any, a: Any, b: Any, lower: bool = False, assume_a: Any = None, transposed: bool = False) -> Any:
    if assume_a in ("pos", "sym", "positive definite", "symmetric"):
        return _solved(_triangle(a, lower, mirrored=True), _matrix(b))
    if assume_a not in (None, "gen", "general"):
        unfollowed("solve", f"assume_a={assume_a!r}")
    return _solved(_matrix(a).transpose() if transposed else _matrix(a), _matrix(b))


def _solve_triangular(_: Any, a: Any, b: Any, trans: Any = 0, lower: bool = False, unit_diagonal: bool = False) -> Any:
    found = _real(_triangle(a, lower, mirrored=False, unit=unit_diagonal))
    return _solved(found if trans in (0, "N") else found.transpose(), _matrix(b))


def _cho_solve(_: Any, factor: Any, b: Any) -> Any:
    found = _real(_triangle(factor[0], factor[1], mirrored=False))
    return _solved(found * found.transpose() if factor[1] else found.transpose() * found, _matrix(b))


def _solve_banded(_: Any, widths: Any, ab: Any, b: Any) -> Any:
    (below, above), band = widths, cells_of(as_array(ab))
    span = range(band.shape[1])
    rows = [[band[above + i - j, j] if -above <= i - j <= below else 0 for j in span] for i in span]
    return _solved(_matrix(rows), _matrix(b))


def _slogdet(_: Any, a: Any) -> Any:
    determinant = _real(_matrix(a)).det()
    return [OPERATIONS["sign"].exact(determinant)], [OPERATIONS["log"].exact(abs(determinant))]


def _factor(a: Any) -> Any:
    """Return the lower factor of Cholesky."""
    n = a.nrows()
    low: list[list[Any]] = [[ZERO] * n for _ in range(n)]
    for i in range(n):
        for j in range(i + 1):
            rest = a[i, j] - sum((low[i][k] * low[j][k] for k in range(j)), ZERO)
            if i == j and rest <= 0:
                escape("takes Cholesky's factor of a matrix that is not positive definite in truth")
            low[i][j] = _sqrt(rest) if i == j else rest / low[j][j]
    truths = [z for row in low for z in row]
    return matrix(truths, n, n, ring_of(truths))


def _cholesky(lower: bool, a: Any) -> Any:
    factor = _factor(_triangle(a, lower, mirrored=True))
    return factor if lower else factor.transpose()


def _cho_factor(function: Rule, a: Any, lower: bool = False, **options: Any) -> Any:
    """The other triangle of the result is not to be read."""
    floats, _ = on_floats(function, a, lower)
    with in_truth("cho_factor"):
        truths = _cholesky(lower, a).entries()
    return computed("cho_factor", truths, np.tril(floats) if lower else np.triu(floats), a), lower


def _pivoted(rows: list[Any], pivots: Any) -> list[Any]:
    for i, j in enumerate(pivots):
        rows[i], rows[j] = rows[j], rows[i]
    return rows


def _lu_factor(function: Rule, a: Any, **options: Any) -> Any:
    """The pivots are those of the floats: any give a true factorization."""
    floats, pivots = on_floats(function, a)
    with in_truth("lu_factor"):
        rows = _pivoted(_real(_matrix(a)).tolist(), pivots)
        for k, pivot in enumerate(rows[: len(pivots)]):
            for row in rows[k + 1 :]:
                row[k] /= pivot[k]
                row[k + 1 :] = [z - row[k] * w for z, w in zip(row[k + 1 :], pivot[k + 1 :], strict=True)]
    return computed("lu_factor", [z for row in rows for z in row], floats, a), pivots


def _lu_solve(_: Any, factors: Any, b: Any) -> Any:
    low, high = _triangle(factors[0], True, mirrored=False, unit=True), _triangle(factors[0], False, mirrored=False)
    return _solved(high, _solved(low, _matrix(as_array(b)[_pivoted(list(range(len(b))), factors[1])])))


def _pseudo_inverse(a: Any, b: Any) -> Any:
    """Return the least-squares solution of least norm, for a matrix of full rank."""
    a, b = _alike(_real(a), b)
    if a.nrows() >= a.ncols():
        return _solved(a.transpose() * a, a.transpose() * b)
    return a.transpose() * _solved(a * a.transpose(), b)


def _check_rank(name: str, a: Any, cutoff: Any) -> None:
    values = np.linalg.svd(floats_of(as_array(a)), compute_uv=False)
    if values[-1] <= values[0] * max(
        2 * (floats_of(cutoff) or 0), 4 * max(np.shape(floats_of(a))) * np.finfo(values.dtype).eps
    ):
        escape(f"calls `{name}` on a matrix of nearly deficient rank, where the result depends on a cutoff")


def _pinv(_: Any, a: Any, rcond: Any = None, rtol: Any = None) -> Any:
    _check_rank("pinv", a, rtol if rcond is None else rcond)
    return _pseudo_inverse(_matrix(a), _identity(len(a)))


def _lstsq(floats: Any, a: Any, b: Any, rcond: Any = None, cond: Any = None) -> Any:
    _check_rank("lstsq", a, cond if rcond is None else rcond)
    left, right = _alike(_matrix(a), _matrix(b))
    solution = _pseudo_inverse(left, right)
    errors = (left * solution - right).transpose().tolist()
    squares = [sum((e * e for e in column), ZERO) for column in errors] if np.size(floats[1]) else []
    return solution, squares, None, None if floats[3] is None else _singular(left)


def _spectrum(a: Any) -> list[Any]:
    """Return the eigenvalues. Those that are proved real have no imaginary part."""
    if type(a) is fmpq_mat:
        polynomial: Any = a.charpoly()
        found: list[Any] = []
        for factor, count in polynomial.factor()[1]:
            roots = [-factor[0] / factor[1]] if factor.degree() == 1 else [z for z, _ in factor.complex_roots()]
            found += roots * count
    else:
        found = acb_mat(a).eig(nonstop=True)
        if type(a) is arb_mat:  # the conjugate of an eigenvalue is one, so if it meets no other ball, it is the same
            found = [
                z.real if sum(w.overlaps(z.conjugate()) for w in found) == 1 and z.imag.contains(0) else z
                for z in found
            ]
    return [z.real if type(z) is acb and z.imag == 0 else z for z in found]


def _symmetric_spectrum(a: Any) -> list[Any]:
    values = _spectrum(a)
    if type(a) is arb_mat and not all(z.is_finite() for z in values):
        values = acb_mat(a).eig(multiple=True, nonstop=True)
    return sorted((z.real if type(z) is acb else z for z in values), key=lambda z: arb(z).mid())


def _singular(a: Any) -> list[Any]:
    gram = a.transpose() * a if a.nrows() >= a.ncols() else a * a.transpose()
    return [_sqrt(z if type(z) is fmpq else z.nonnegative_part()) for z in reversed(_symmetric_spectrum(gram))]


def _paired(truths: list[Any], floats: Any) -> list[Any]:
    """Return eigenvalues in the order of their floats, nearest pairs first."""
    centres = np.array([complex(acb(z if type(z) is acb else arb(z)).mid()) for z in truths])
    gaps, paired = np.nan_to_num(np.abs(floats[:, None] - centres), nan=1e300), list(truths)
    for _ in truths:
        i, j = np.unravel_index(gaps.argmin(), gaps.shape)
        paired[i], gaps[i], gaps[:, j] = truths[j], np.inf, np.inf
    if not np.iscomplexobj(floats) and any(type(z) is acb and not z.imag.contains(0) for z in paired):
        escape("gets real eigenvalues or roots where the true ones are complex")
    return paired if np.iscomplexobj(floats) else [arb.nan() if type(z) is acb else z for z in paired]


def _vectors(a: Any, values: list[Any], floats: Any) -> Any:
    """Return unit eigenvectors as columns, each with the sign or phase of its floats. The values must be simple."""
    n, columns = a.nrows(), list[Any]()
    for value, guide in zip(values, floats.T, strict=True):
        k, shifted = (
            int(np.abs(guide).argmax()),
            (acb_mat(a) - acb_mat(_identity(n)) * acb(value if type(value) is acb else arb(value))).tolist(),
        )
        # With component k fixed at 1, some n - 1 of the equations determine the others.
        rough = np.array([[complex(z.mid()) for z in row] for row in shifted])
        spare = int(np.abs(np.linalg.svd(np.nan_to_num(rough))[0][:, -1]).argmax())
        rows = [row for i, row in enumerate(shifted) if i != spare]
        left = acb_mat(n - 1, n - 1, [z for row in rows for j, z in enumerate(row) if j != k])
        rest = left.solve(acb_mat(n - 1, 1, [-row[k] for row in rows]), nonstop=True).entries()
        vector = [*rest[:k], acb(1), *rest[k:]]
        if guide[k].imag != 0:
            unfollowed("eig", "eigenvectors whose phase is open")
        length = sum((abs(z) ** 2 for z in vector), arb(0)).sqrt() * (1 if guide[k].real > 0 else -1)
        columns.append([z / length if type(value) is acb else z.real / length for z in vector])
    CURRENT.get().work += n**4
    return (acb_mat if acb in {*map(type, values)} else arb_mat)(columns).transpose()


def _eigh(floats: Any, a: Any, UPLO: str = "L", *, lower: bool = True, eigvals_only: bool = False) -> Any:
    found = _triangle(a, lower and UPLO.upper() == "L", mirrored=True)
    values = _symmetric_spectrum(found)
    if not isinstance(floats, tuple):
        return values
    n = len(values)
    if all(found[i, j] == 0 for i in range(n) for j in range(i)):
        return _diagonal_system(found, floats[1])
    if type(found) is fmpq_mat and (minimal := found.minpoly()).degree() < n:
        roots: Any = minimal.complex_roots()
        distinct = [z.real for z, _ in roots]
        return values, _nearest_basis(arb_mat(found), values, distinct, floats[1])
    return values, _vectors(found, values, floats[1])


def _diagonal_system(a: Any, floats: Any) -> Any:
    places = np.abs(floats).argmax(0).tolist()
    values = [a[i, i] for i in places]
    if sorted(places) != list(range(len(places))) or any(map(operator.gt, values, values[1:])):
        escape("gets the eigenvalues of a diagonal matrix in another order than the true one")
    return values, fmpq_mat(np.rint(floats).astype(int).tolist())


def _nearest_basis(a: Any, values: list[Any], distinct: list[arb], floats: Any) -> Any:
    """Where eigenvalues repeat, any orthonormal basis is right. Project the floats' own, and straighten it."""
    unit, columns = arb_mat(_identity(len(values))), list[Any]()
    for value, guide in zip(values, floats.T.tolist(), strict=True):
        vector = arb_mat([guide]).transpose()
        others = [z for z in distinct if not z.overlaps(arb(value))]
        for other in others:
            vector = (a - unit * other) * vector / (value - other if len(others) == len(distinct) - 1 else arb.nan())
        for column in columns:
            vector -= column * (column.transpose() * vector)[0, 0]
        columns.append(vector / (vector.transpose() * vector)[0, 0].sqrt())
    return arb_mat([column.entries() for column in columns]).transpose()


def _eig(floats: Any, a: Any) -> Any:
    values = _paired(_spectrum(found := _matrix(a)), floats[0] if isinstance(floats, tuple) else floats)
    return (values, _vectors(found, values, floats[1])) if isinstance(floats, tuple) else values


def _svd(floats: Any, a: Any, full_matrices: bool = True, compute_uv: bool = True, hermitian: bool = False) -> Any:
    found = _triangle(a, True, mirrored=True) if hermitian else _real(_matrix(a))
    values = _singular(found)
    if not isinstance(floats, tuple):
        return values
    tall = found.nrows() >= found.ncols()
    found, guide = (found, floats[2].T) if tall else (found.transpose(), floats[0])
    right = _vectors(found.transpose() * found, [arb(z * z) for z in values], guide)
    n = len(values)
    left = (
        arb_mat(found)
        * right
        * arb_mat(n, n, [1 / arb(values[i]) if i == j else 0 for i in range(n) for j in range(n)])
    )
    if full_matrices:  # the further columns are arbitrary, and have no truth
        left = arb_mat([[*row, *[arb.nan()] * (left.nrows() - n)] for row in left.tolist()])
    return (left, values, right.transpose()) if tall else (right, values, left.transpose())


def _qr(floats: Any, a: Any, mode: str = "reduced") -> Any:
    """The signs of the diagonal of R are a convention, and are taken from the floats."""
    found, upper = _real(_matrix(a)), floats[-1] if isinstance(floats, tuple) else floats
    if mode == "raw" or upper.shape != (found.ncols(),) * 2:
        unfollowed("qr", "a factor R that is not square")
    signs = fmpq_mat(np.diag(np.where(np.diag(upper) < 0, -1, 1)).tolist())
    found, low, signs = _alike(found, _factor(found.transpose() * found), signs)
    r = (low * signs).transpose()
    return (
        (_solved(r.transpose(), found.transpose()).transpose(), r)[-len(floats) :] if isinstance(floats, tuple) else r
    )


def _joined(name: str, truth: Any, floats: Any, operands: list[Any]) -> Any:
    if isinstance(floats, tuple):
        return like_tuple(floats, [_joined(name, *pair, operands) for pair in zip(truth, floats, strict=True)])
    if truth is None:
        return data(floats)
    return computed(name, truth if isinstance(truth, list) else truth.entries(), floats, *operands)


def _routine(formula: Callable[..., Any]) -> Rule:
    """Return the rule whose truths a formula gives. That gets the floats of the result, and then the arguments."""

    def rule(function: Rule, /, *arguments: Any, **options: Any) -> Any:
        name = name_of(function)
        arguments = (*arguments, *(options.pop(key) for key in ("a", "A", "b") if options.get(key) is not None))
        floats = on_floats(function, *arguments, **options)
        options = {key: value for key, value in options.items() if key not in _IGNORED}
        check_call(formula, name, floats, *arguments, **options)
        operands = [as_array(v) for v in arguments if isinstance(v, np.ndarray | list) or hasattr(v, "held")]
        if operands and operands[0].ndim > 2 and name != "solve_banded":
            return _stacked(rule, function, floats, arguments, options)
        with in_truth(name):
            truth = formula(floats, *arguments, **options)
        return _joined(name, truth, floats, operands)

    return rule


def _stacked(rule: Rule, function: Rule, floats: Any, arguments: Any, options: dict[str, Any]) -> Any:
    if len(arguments) > 1 or isinstance(floats, tuple):
        unfollowed(name_of(function), "a stack of matrices")
    found = [rule(function, layer, **options) for layer in as_array(arguments[0])]
    return viewed(cells_of(as_array(found, floats.dtype)), floats.dtype)


_SHARED = {
    "inv": _routine(lambda _, a: _solved(_matrix(a), _identity(len(a)))),
    "det": _routine(lambda _, a: [_matrix(a).det()]),
    "solve": _routine(_solve),
    "lstsq": _routine(_lstsq),
    "svd": _routine(_svd),
    "svdvals": _routine(lambda _, a: _singular(_real(_matrix(a)))),
    "eig eigvals": _routine(_eig),
    "eigh eigvalsh": _routine(_eigh),
}
RULES: Rules = {
    "numpy.linalg": {
        **_SHARED,
        "slogdet": _routine(_slogdet),
        "cholesky": _routine(lambda _, a, *, upper=False: _cholesky(not upper, a)),
        "pinv": _routine(_pinv),
        "qr": _routine(_qr),
    },
    "scipy.linalg": {
        **_SHARED,
        "cholesky": _routine(lambda _, a, lower=False: _cholesky(lower, a)),
        "cho_factor": _cho_factor,
        "cho_solve": _routine(_cho_solve),
        "solve_triangular": _routine(_solve_triangular),
        "solve_banded": _routine(_solve_banded),
        "pinv": _routine(lambda floats, a, *, rtol=None: _pinv(floats, a, rtol)),
        "lu_factor": _lu_factor,
        "lu_solve": _routine(_lu_solve),
        "qr": _routine(lambda floats, a, *, mode="full": _qr(floats, a, mode)),
        "expm": _routine(lambda _, a: _matrix(a, arb).exp()),
        "norm": meaning(
            lambda a, ord=None, axis=None, keepdims=False, check_finite=True: np.linalg.norm(
                as_array(a), ord, axis, keepdims
            )
        ),
    },
}
