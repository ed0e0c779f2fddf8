"""One batch of the tuned search as Numba kernels, for operators so small that NumPy's overhead is the cost.

The steps are those of ``sweeps`` and ``multistart``. Starts lie along the last axis, so that the innermost
loops vectorise. ``kets`` is shaped (real and imaginary part, all blocks' levels, starts), and every block has
the coordinates Re X + Im X.
"""

from __future__ import annotations

import numpy as np
from numba import njit

_kernel = njit(cache=True, fastmath=True, error_model="numpy")


@_kernel
def _coefficients(matrix: np.ndarray, dims: np.ndarray, cut: int) -> np.ndarray:
    size = len(matrix)
    place, rest = np.zeros((2, size), np.int64), np.arange(size)
    stride = 1
    for d in dims[::-1]:
        for index in range(size):
            place[0, index] += rest[index] % d * d * stride
            place[1, index] += rest[index] % d * stride
            rest[index] //= d
        stride *= d * d
    paired = np.empty(size * size, np.complex128)
    for row in range(size):
        for column in range(size):
            paired[place[0, row] + place[1, column]] = matrix[row, column]
    for d in dims:
        stride //= d * d
        grid = paired.reshape(-1, d, d, stride)
        for outer in range(len(grid)):
            for i in range(d):
                for j in range(i):
                    for inner in range(stride):
                        one, other = grid[outer, i, j, inner], grid[outer, j, i, inner]
                        mean, turn = (one + other) * 0.5, (other - one) * 0.5j
                        grid[outer, i, j, inner], grid[outer, j, i, inner] = mean + turn, mean - turn
    return paired.real.copy().reshape(np.prod(dims[:cut]) ** 2, -1)


@_kernel
def _point(kets: np.ndarray, first: int, d: int) -> np.ndarray:
    point = np.empty((d * d, kets.shape[2]), kets.dtype)
    for i in range(d):
        for j in range(d):
            u, v, x, y = kets[0, first + i], kets[1, first + i], kets[0, first + j], kets[1, first + j]
            row = point[i * d + j]
            for s in range(len(row)):
                row[s] = (u[s] + v[s]) * x[s] + (v[s] - u[s]) * y[s]
    return point


@_kernel
def _products(kets: np.ndarray, dims: np.ndarray, first: int) -> list[np.ndarray]:
    """The coordinates of no block, the last, the last two, and so on up to all of ``dims``."""
    products, end = [np.ones((1, kets.shape[2]), kets.dtype)], first + dims.sum()
    for d in dims[::-1]:
        end -= d
        point, rest = _point(kets, end, d), products[-1]
        product = np.empty((len(point) * len(rest), point.shape[1]), kets.dtype)
        for a in range(len(point)):
            for b in range(len(rest)):
                row, left, right = product[a * len(rest) + b], point[a], rest[b]
                for s in range(len(row)):
                    row[s] = left[s] * right[s]
        products.append(product)
    return products


@_kernel
def _contract(environment: np.ndarray, point: np.ndarray, leading: bool) -> np.ndarray:
    result = np.zeros((len(environment) // len(point), point.shape[1]), point.dtype)
    for a in range(len(result)):
        for b in range(len(point)):
            source = environment[b * len(result) + a if leading else a * len(point) + b]
            row, weights = result[a], point[b]
            for s in range(len(row)):
                row[s] += source[s] * weights[s]
    return result


@_kernel
def _twice_applied(field: np.ndarray, kets: np.ndarray, first: int, d: int) -> np.ndarray:
    image = np.zeros((2, d, kets.shape[2]), kets.dtype)
    for i in range(d):
        for j in range(d):
            one, other, u, v = field[i * d + j], field[j * d + i], kets[0, first + j], kets[1, first + j]
            real, imaginary = image[0, i], image[1, i]
            for s in range(len(real)):
                real[s] += one[s] * (u[s] - v[s]) + other[s] * (u[s] + v[s])
            for s in range(len(real)):
                imaginary[s] += one[s] * (u[s] + v[s]) + other[s] * (v[s] - u[s])
    return image


@_kernel
def _dot(kets: np.ndarray, first: int, others: np.ndarray) -> np.ndarray:
    total = np.zeros(kets.shape[2], kets.dtype)
    for part in range(2):
        for i in range(others.shape[1]):
            left, right = kets[part, first + i], others[part, i]
            for s in range(len(total)):
                total[s] += left[s] * right[s]
    return total


@_kernel
def _climb(
    field: np.ndarray, kets: np.ndarray, first: int, d: int, overshoot: float, slopes: np.ndarray
) -> None:
    """Move a block along its gradient, and raise ``slopes`` to that gradient's largest squared entry."""
    gradient = _twice_applied(field, kets, first, d)
    value = _dot(kets, first, gradient)
    for i in range(d):
        u, v, x, y = kets[0, first + i], kets[1, first + i], gradient[0, i], gradient[1, i]
        for s in range(len(value)):
            x[s] -= value[s] * u[s]
            y[s] -= value[s] * v[s]
            slopes[s] = max(slopes[s], (x[s] * x[s] + y[s] * y[s]) / 4)
    squared, far = _dot(gradient, 0, gradient), _dot(gradient, 0, _twice_applied(field, gradient, 0, d))
    step, norm = np.empty_like(value), np.empty_like(value)
    for s in range(len(value)):
        half_gap = abs(value[s] - far[s] / (squared[s] + 1e-30)) / 2 + 1e-5
        step[s] = overshoot / (half_gap + np.sqrt(half_gap * half_gap + squared[s]))
    for part in range(2):
        for i in range(d):
            own, move = kets[part, first + i], gradient[part, i]
            for s in range(len(own)):
                move[s] = own[s] + step[s] * move[s]
    squared = _dot(gradient, 0, gradient)
    for s in range(len(value)):
        norm[s] = 1 / np.sqrt(squared[s])
    for part in range(2):
        for i in range(d):
            own, move = kets[part, first + i], gradient[part, i]
            for s in range(len(own)):
                own[s] = move[s] * norm[s]


@_kernel
def _sweep(
    coefficients: np.ndarray, kets: np.ndarray, dims: np.ndarray, cut: int, overshoot: float
) -> tuple[np.ndarray, np.ndarray]:
    """The new values, and the squared residuals met on the way. With no overshoot, nothing moves."""
    first, slopes = 0, np.zeros(kets.shape[2], kets.dtype)
    right = _products(kets, dims[cut:], dims[:cut].sum())
    products, environment = _products(kets, dims[1:cut], dims[0]), coefficients @ right[-1]
    for block, d in enumerate(dims):
        if block == cut:
            products, environment = right, coefficients.T @ _products(kets, dims[:cut], 0)[-1]
        later = (cut if block < cut else len(dims)) - block - 1
        field = _contract(environment, products[later], False) if later else environment
        _climb(field, kets, first, d, overshoot, slopes)
        if block + 1 != cut:
            environment = _contract(environment, _point(kets, first, d), True)
        first += d
    return environment[0], slopes


@_kernel
def _peaks(kets: np.ndarray, dims: np.ndarray, values: np.ndarray, same_peak: float, most: int) -> np.ndarray:
    """For each start, how many starts it stands for. Only the best on each peak stands for any."""
    copies, leaders = np.zeros(len(values), np.int64), [np.int64(0)][:0]
    for start in np.argsort(-values):
        for leader in leaders:
            overlap, first = 1.0, 0
            for d in dims:
                inner = 0j
                for i in range(first, first + d):
                    inner += complex(kets[0, i, start], -kets[1, i, start]) * complex(
                        kets[0, i, leader], kets[1, i, leader]
                    )
                overlap, first = overlap * abs(inner), first + d
            if overlap > same_peak:
                copies[leader] += 1
                break
        else:
            if len(leaders) < most:
                leaders.append(start)
                copies[start] = 1
            elif values[start] >= values[leaders[0]] * (1 - 1e-5):
                copies[leaders[0]] += 1
    return copies


@_kernel
def run_batch(
    matrix: np.ndarray,
    dims: np.ndarray,
    cut: int,
    starts: np.ndarray,
    incumbent: float,
    rules: tuple[float, float, float, float, float],
    limits: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Race, then finish in double precision. Gives the finalists' kets, values, residuals, copies, trails."""
    (overshoot, horizon, settled, same_peak, tolerance), (max_sweeps, finalists) = rules, limits
    exact = _coefficients(matrix, dims, cut)
    quick, kets = exact.astype(np.float32), np.empty((2, starts.shape[1], len(starts)), np.float32)
    kets[0], kets[1] = starts.real.T, starts.imag.T
    trail, alive = np.empty((3 * max_sweeps + 1, len(starts))), np.arange(len(starts))
    values, cycles = _sweep(quick, kets, dims, cut, 0.0)[0], 0
    trail[0] = values
    while cycles < max_sweeps:
        previous, values, cycles = values, _sweep(quick, kets, dims, cut, overshoot)[0], cycles + 1
        for s in range(len(alive)):
            trail[cycles, alive[s]] = values[s]
        if cycles % 2:
            continue
        gains, lead = np.abs(values - previous), max(values.max(), incumbent)
        small = settled * (abs(lead) + 1e-3)
        contenders = values + horizon * (gains + small) >= lead
        done = not (contenders & (gains > small)).any()
        contenders[values.argmax()] = True
        if done or contenders.sum() < 0.8 * len(values):
            kept = np.flatnonzero(contenders)
            kets, values, alive = np.ascontiguousarray(kets[:, :, kept]), values[kept], alive[kept]
        if done:
            break
    copies = _peaks(kets, dims, values, same_peak, finalists)
    kept = np.flatnonzero(copies)
    final, alive = np.ascontiguousarray(kets[:, :, kept]).astype(np.float64), alive[kept]
    for _ in range(2 * max_sweeps):
        (reached, slopes), cycles = _sweep(exact, final, dims, cut, overshoot), cycles + 1
        for s in range(len(alive)):
            trail[cycles, alive[s]] = reached[s]
        if slopes.max() <= tolerance**2:
            break
    reached, slopes = _sweep(exact, final, dims, cut, 0.0)
    return (final[0] + 1j * final[1]).T, reached, np.sqrt(slopes), copies[kept], trail[:cycles, alive].T
