"""Strictly convex quadratic programs that fall apart into small blocks, by Goldfarb and Idnani's dual method."""

from typing import NamedTuple

import numpy as np

from anmctl.arrays import Floats, Ints
from anmctl.compiled import kernel
from anmctl.planning.solvers.clock import ITERATIONS_A_LOOK, is_past
from anmctl.rows import Rows

_SMALL_BLOCK = 32  # columns: one is solved in less time than matters to a deadline


class QpSolution(NamedTuple):
    x: Floats
    duals: Floats  # of the rows
    solved: bool  # if not, some block's x is left where it was


def solve_qp(
    x: Floats,
    gradient: Floats,
    columns: Ints,
    curvature: Floats,
    damping: Floats,
    lower: Floats,
    upper: Floats,
    rows: Rows,
    deadline: float = np.inf,
) -> QpSolution:
    """Minimise gradient·d + ½ dᵀ H d over x + d within the bounds and the rows.

    H is diag(damping) plus each `curvature[k]` (width, width) placed at `columns[k]`. Columns with equal bounds are
    fixed, and do not tie blocks together. Soft rows are broken only in a block that cannot keep them.
    Blocks that are not solved by the deadline, a `time.monotonic()`, are left.
    """
    return QpSolution(
        *_solve_blocks(x, gradient, np.ascontiguousarray(columns), curvature, damping, lower, upper, *rows, deadline)
    )


@kernel
def _root(link: Ints, j: int) -> int:
    while link[j] != j:
        link[j] = link[link[j]]
        j = link[j]
    return j


@kernel
def _tie(link: Ints, columns: Ints, lower: Floats, upper: Floats) -> int:
    """Put the free ones of these columns in one block. Returns one of them, or −1."""
    first = -1
    for j in columns:
        if lower[j] < upper[j]:
            first = j if first < 0 else first
            link[_root(link, j)] = _root(link, first)
    return first


@kernel
def _solve_blocks(
    x: Floats,
    gradient: Floats,
    columns: Ints,
    curvature: Floats,
    damping: Floats,
    lower: Floats,
    upper: Floats,
    start: Ints,
    column: Ints,
    value: Floats,
    bound: Floats,
    price: Floats,
    deadline: float,
) -> tuple[Floats, Floats, bool]:
    n, link = len(x), np.arange(len(x))
    # Columns, rows and curvature terms are items, each chained to the others of its block.
    member = np.empty(n + len(bound) + len(columns), np.int64)
    for j in range(n):
        member[j] = j if lower[j] < upper[j] else -1
    for r in range(len(bound)):
        member[n + r] = _tie(link, column[start[r] : start[r + 1]], lower, upper)
    for k in range(len(columns)):
        member[n + len(bound) + k] = _tie(link, columns[k], lower, upper)
    head, following, sizes = np.full(n, -1), np.full(len(member), -1), np.zeros((n, 2), np.int64)
    for item in range(len(member) - 1, -1, -1):
        if member[item] >= 0:
            block = _root(link, member[item])
            following[item], head[block] = head[block], item
            if item < n + len(bound):
                sizes[block, int(item >= n)] += 1

    result, duals, local, solved = x.copy(), np.zeros(len(bound)), np.full(n, -1), True
    for j in range(n):
        result[j] = min(max(x[j], lower[j]), upper[j])
    for block in range(n):
        width, height = sizes[block, 0], sizes[block, 1]
        if width == 0:
            continue
        if width > _SMALL_BLOCK and is_past(deadline):
            return result, duals, False
        own, own_rows = np.empty(width, np.int64), np.empty(height, np.int64)
        hessian, a, b = np.zeros((width, width)), np.zeros((height, width)), np.empty(height)
        vectors = np.empty((4, max(width, height)))
        item = head[block]
        for i in range(width):
            own[i], local[item], hessian[i, i] = item, i, damping[item]
            vectors[0, i], vectors[1, i], vectors[2, i] = gradient[item], lower[item] - x[item], upper[item] - x[item]
            item = following[item]
        for i in range(height):
            r = own_rows[i] = item - n
            b[i], vectors[3, i] = bound[r], price[r]
            for k in range(start[r], start[r + 1]):
                if local[column[k]] >= 0:
                    a[i, local[column[k]]] = value[k]
                b[i] -= value[k] * (x[column[k]] if local[column[k]] >= 0 else result[column[k]])
            item = following[item]
        while item >= 0:
            term = item - n - len(bound)
            for u in range(columns.shape[1]):
                for v in range(columns.shape[1]):
                    if local[columns[term, u]] >= 0 and local[columns[term, v]] >= 0:
                        hessian[local[columns[term, u]], local[columns[term, v]]] += curvature[term, u, v]
            item = following[item]

        slope, low, high, prices = vectors[0, :width], vectors[1, :width], vectors[2, :width], vectors[3, :height]
        ok, step, multipliers = _solve_dense(hessian, slope, a, b, low, high, deadline)
        if not ok:
            ok, step, multipliers = _solve_softened(hessian, slope, a, b, low, high, prices, deadline)
        solved &= ok
        if ok:
            for i in range(width):
                result[own[i]] = min(max(x[own[i]] + step[i], lower[own[i]]), upper[own[i]])
            for i in range(height):
                duals[own_rows[i]] = multipliers[i]
    return result, duals, solved


@kernel
def _solve_softened(
    hessian: Floats, slope: Floats, a: Floats, b: Floats, lower: Floats, upper: Floats, price: Floats, deadline: float
) -> tuple[bool, Floats, Floats]:
    """With a slack for each soft row."""
    soft = np.flatnonzero(price < np.inf)
    width, size = len(slope), len(slope) + len(soft)
    wide_hessian, wide_a, vectors = np.zeros((size, size)), np.zeros((len(b), size)), np.zeros((3, size))
    for i in range(width):
        vectors[0, i], vectors[1, i], vectors[2, i] = slope[i], lower[i], upper[i]
        for j in range(width):
            wide_hessian[i, j] = hessian[i, j]
    for r in range(len(b)):
        for j in range(width):
            wide_a[r, j] = a[r, j]
    for slack, row in enumerate(soft, width):
        wide_a[row, slack], vectors[2, slack] = -1.0, np.inf
        vectors[0, slack] = wide_hessian[slack, slack] = price[row]
    return _solve_dense(wide_hessian, vectors[0], wide_a, b, vectors[1], vectors[2], deadline)


@kernel
def _rotate(first: Floats, second: Floats, cosine: float, sine: float) -> None:
    for k in range(len(first)):
        first[k], second[k] = cosine * first[k] + sine * second[k], cosine * second[k] - sine * first[k]


@kernel
def _inverse_cholesky(hessian: Floats, deadline: float) -> Floats:
    """Past the deadline it is left unfinished, with a last row of zeros."""
    n = len(hessian)
    factor, inverse = np.zeros((n, n)), np.zeros((n, n))
    for i in range(n):
        if (i + 1) % ITERATIONS_A_LOOK == 0 and is_past(deadline):
            break
        for j in range(i + 1):
            rest = hessian[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            factor[i, j] = rest / factor[j, j] if j < i else np.sqrt(max(rest, 1e-12 * hessian[i, i]))
        inverse[i, i] = 1 / factor[i, i]
        for k in range(i):
            for j in range(k + 1):
                inverse[i, j] -= factor[i, k] * inverse[i, i] * inverse[k, j]
    return inverse


@kernel
def _solve_dense(
    hessian: Floats, slope: Floats, a: Floats, b: Floats, lower: Floats, upper: Floats, deadline: float
) -> tuple[bool, Floats, Floats]:
    """Start at the free minimum, and bring in the worst broken constraint until none is left.

    Constraints are the rows, then the upper bounds, then the lower. With H = L Lᵀ and the active normals N,
    L⁻¹ N = Q [R; 0]; `basis` is Qᵀ L⁻¹ and `triangle` is R.
    """
    n, m = len(slope), len(b)
    basis, triangle = _inverse_cholesky(hessian, deadline), np.zeros((n, n))
    x, duals, lengths = np.zeros(n), np.zeros(m), np.full(m, 1e-12)
    if basis[n - 1, n - 1] == 0:
        return False, x, duals
    active, is_active, count = np.empty(n + 1, np.int64), np.zeros(m + 2 * n, np.bool_), 0
    multiplier, image, shift = np.zeros(n + 1), np.empty(n), np.empty(n)
    for i in range(n):
        along = 0.0
        for j in range(n):
            along += basis[i, j] * slope[j]
        for j in range(n):
            x[j] -= along * basis[i, j]
    for r in range(m):
        for j in range(n):
            lengths[r] = max(lengths[r], abs(a[r, j]))

    for iteration in range(1, 10 * (n + m) + 21):
        if iteration % ITERATIONS_A_LOOK == 0 and is_past(deadline):
            break
        new, worst, excess = -1, 1e-8, 0.0
        for c in range(m + 2 * n):
            if not is_active[c]:
                if c < m:
                    over = -b[c]
                    for j in range(n):
                        over += a[c, j] * x[j]
                else:
                    over = x[c - m] - upper[c - m] if c < m + n else lower[c - m - n] - x[c - m - n]
                if over > worst * (lengths[c] if c < m else 1.0):
                    new, worst, excess = c, over / (lengths[c] if c < m else 1.0), over
        if new < 0:
            for i in range(count):
                if active[i] < m:
                    duals[active[i]] = multiplier[i]
            return True, x, duals

        entering_multiplier = 0.0
        while True:
            whole, free = 0.0, 0.0
            for i in range(n):
                if new < m:
                    along = 0.0
                    for j in range(n):
                        along += basis[i, j] * a[new, j]
                else:
                    along = basis[i, new - m] if new < m + n else -basis[i, new - m - n]
                image[i] = along
                whole += along * along
                free += along * along if i >= count else 0.0
            # The step that meets the new constraint, or the shorter one at which an active constraint lets go.
            full = excess / free if free > 1e-18 * whole else np.inf
            step, released = full, -1
            for i in range(count - 1, -1, -1):
                rest = image[i]
                for k in range(i + 1, count):
                    rest -= triangle[i, k] * shift[k]
                shift[i] = rest / triangle[i, i]
                if shift[i] > 1e-11 and multiplier[i] < step * shift[i]:
                    step, released = multiplier[i] / shift[i], i
            if step == np.inf:
                return False, x, duals
            if full < np.inf:
                excess -= step * free
                for i in range(count, n):
                    for j in range(n):
                        x[j] -= step * image[i] * basis[i, j]
            for i in range(count):
                multiplier[i] -= step * shift[i]
            entering_multiplier += step
            if released < 0:
                break
            is_active[active[released]] = False
            count -= 1
            for k in range(released, count):
                active[k], multiplier[k] = active[k + 1], multiplier[k + 1]
                for i in range(k + 2):
                    triangle[i, k] = triangle[i, k + 1]
            for k in range(released, count):
                length = np.sqrt(triangle[k, k] ** 2 + triangle[k + 1, k] ** 2)
                cosine, sine = triangle[k, k] / length, triangle[k + 1, k] / length
                _rotate(triangle[k, k:count], triangle[k + 1, k:count], cosine, sine)
                _rotate(basis[k], basis[k + 1], cosine, sine)

        for i in range(n - 1, count, -1):
            if image[i] != 0:
                length = np.sqrt(image[i - 1] ** 2 + image[i] ** 2)
                _rotate(basis[i - 1], basis[i], image[i - 1] / length, image[i] / length)
                image[i - 1] = length
        for i in range(count + 1):
            triangle[i, count] = image[i]
        active[count], multiplier[count], is_active[new] = new, entering_multiplier, True
        count += 1
    return False, x, duals
