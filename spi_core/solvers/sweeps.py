"""Many starts climbing at once, as real matrix products.

Arrays are shaped (operators, coordinates, starts). Two matrix products a sweep give each half of the blocks
its environment, and each half is halved again down to single blocks. A block's environment is the reduced
operator of the first form of the separability eigenvalue equations.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from spi_core.solvers.coordinates import balanced_split
from spi_core.solvers.landscape import Factors, normalised

OVERSHOOT = 1.3
"""Each block moves this many times its best step. Below 2 the value cannot fall, and it rises faster."""


def overshoot_for(blocks: int) -> float:
    """Many blocks make many small peaks, and longer steps jump over more of them."""
    return min(1.7, OVERSHOOT + 0.1 * max(0, blocks - 6))


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("pas,pas->ps", left, right)[:, None]


def _columns(array: np.ndarray, columns: np.ndarray) -> np.ndarray:
    if len(array) == 1:
        return array.take(columns[0], axis=2)
    return np.take_along_axis(array, columns[:, None], axis=2)


def _multipliers(matrices: np.ndarray) -> list[Callable[[np.ndarray], np.ndarray]]:
    """Apply each start's matrix, and its transpose, to that start's vectors. BLAS pays for large ones."""
    if matrices.shape[1] < 48:
        return [partial(np.einsum, f"{indices},pcbs->pcas", matrices) for indices in ("pabs", "pbas")]

    def times(stack: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return (np.ascontiguousarray(vectors.transpose(0, 3, 1, 2)) @ stack).transpose(0, 2, 3, 1)

    stack = np.ascontiguousarray(matrices.transpose(0, 3, 1, 2))
    return [partial(times, stack.transpose(0, 1, 3, 2)), partial(times, stack)]


class _Qubit:
    """A Bloch vector, which turns towards its field."""

    def __init__(self, kets: np.ndarray, dtype: np.dtype) -> None:
        up, down = kets[..., 0], kets[..., 1]
        coherence = 2 * up.conj() * down
        self.point = np.ones((len(kets), 4, kets.shape[1]), dtype)
        self.point[:, 1], self.point[:, 2] = coherence.real, coherence.imag
        self.point[:, 3] = 2 * (up.real**2 + up.imag**2) - 1

    def climb(self, environment: np.ndarray, overshoot: float = OVERSHOOT) -> None:
        field, bloch = environment[:, 1:], self.point[:, 1:]
        # The offset keeps a qubit that feels no field where it is.
        target = field - bloch * (np.sqrt(_dot(field, field)) * (1 - 1 / overshoot) - 1e-12)
        np.divide(target, np.sqrt(_dot(target, target)), out=bloch)

    def keep(self, columns: np.ndarray) -> None:
        self.point = _columns(self.point, columns)

    def factors(self) -> Factors:
        _, x, y, z = self.point.astype(float).transpose(1, 0, 2)
        north = z >= 0
        kets = np.empty((*z.shape, 2), complex)
        kets[..., 0], kets[..., 1] = np.where(north, 1 + z, x - 1j * y), np.where(north, x + 1j * y, 1 - z)
        return [normalised(kets)]


class _Qudit:
    """A ket u + iv, which moves along its gradient to the best point on that great circle."""

    # Rows: (u − v, u + v)/2 and (u + v, v − u)/2 for applying an operator, (u + v, v − u) for a projector.
    _MIX = np.array([[0.5, -0.5], [0.5, 0.5], [0.5, 0.5], [-0.5, 0.5], [1, 1], [-1, 1]])

    def __init__(self, kets: np.ndarray, dtype: np.dtype) -> None:
        self.d = kets.shape[2]
        self.mix = self._MIX.astype(dtype)
        self.noise = 100 * float(np.finfo(dtype).eps)
        self._move(np.concatenate([kets.real, kets.imag], axis=2).transpose(0, 2, 1).astype(dtype, order="C"))

    def _parts(self, ket: np.ndarray) -> np.ndarray:
        return ket.reshape(len(ket), -1, self.d, ket.shape[2])

    def _mixed(self, ket: np.ndarray, rows: slice) -> np.ndarray:
        return (self.mix[rows] @ ket.reshape(len(ket), 2, -1)).reshape(len(ket), -1, self.d, ket.shape[2])

    def _move(self, ket: np.ndarray) -> None:
        self.ket = ket
        square = np.einsum("pcas,pcbs->pabs", self._mixed(ket, slice(4, 6)), self._parts(ket))
        self.point = square.reshape(len(ket), -1, ket.shape[2])

    def climb(self, environment: np.ndarray, overshoot: float = OVERSHOOT) -> None:
        (times, transposed_times), ket = _multipliers(self._parts(environment)), self.ket
        for _ in range(min(8, 1 + self.d // 24)):
            mixed = self._mixed(ket, slice(0, 4))
            image = times(mixed[:, :2])
            image += transposed_times(mixed[:, 2:])
            gradient = image.reshape(ket.shape)
            value = _dot(ket, gradient)
            gradient -= value * ket
            slope_squared = _dot(gradient, gradient) + 1e-30
            curved = times(self._parts(gradient)).reshape(ket.shape)
            far_value = _dot(self._mixed(gradient, slice(4, 6)).reshape(ket.shape), curved) / slope_squared
            half_gap = np.abs(value - far_value) * 0.5 + self.noise
            gradient *= overshoot / (half_gap + np.sqrt(half_gap * half_gap + slope_squared))
            gradient += ket
            ket = gradient / np.sqrt(_dot(gradient, gradient))
        self._move(ket)

    def keep(self, columns: np.ndarray) -> None:
        self._move(_columns(self.ket, columns))

    def factors(self) -> Factors:
        ket = self.ket.astype(float).transpose(0, 2, 1)
        return [normalised(ket[..., : self.d] + 1j * ket[..., self.d :])]


class _Pair:
    """Two groups of blocks, which climb in turn."""

    def __init__(self, factors: Sequence[np.ndarray], dtype: np.dtype) -> None:
        self.left, self.right = _halves(factors, dtype)
        self._join()

    def _join(self) -> None:
        grid = self.left.point[:, :, None] * self.right.point[:, None]
        self.point: np.ndarray = grid.reshape(len(grid), -1, grid.shape[3])

    def climb(self, environment: np.ndarray, overshoot: float = OVERSHOOT) -> None:
        grid = environment.reshape(len(environment), self.left.point.shape[1], -1, environment.shape[2])
        self.left.climb(np.einsum("pabs,pbs->pas", grid, self.right.point), overshoot)
        self.right.climb(np.einsum("pabs,pas->pbs", grid, self.left.point), overshoot)
        self._join()

    def keep(self, columns: np.ndarray) -> None:
        self.left.keep(columns)
        self.right.keep(columns)
        self._join()

    def factors(self) -> Factors:
        return self.left.factors() + self.right.factors()


def group(factors: Sequence[np.ndarray], dtype: np.dtype) -> _Qubit | _Qudit | _Pair:
    """Blocks with coordinates ``.point``, which ``.climb`` the linear form that they are handed."""
    if len(factors) > 1:
        return _Pair(factors, dtype)
    return (_Qubit if factors[0].shape[2] == 2 else _Qudit)(factors[0], dtype)


def _halves(factors: Sequence[np.ndarray], dtype: np.dtype) -> list[_Qubit | _Qudit | _Pair]:
    cut = balanced_split([factor.shape[2] for factor in factors])
    return [group(factors[:cut], dtype), group(factors[cut:], dtype)]


class DenseSwarm:
    """A swarm on the coefficient matrices of :func:`spi_core.solvers.coordinates.coefficients`.

    Outside the two matrix products, all operators' starts lie in one row, since NumPy is slow on short ones.
    """

    def __init__(self, coefficients: np.ndarray, factors: Factors) -> None:
        self._coefficients, self._count = coefficients, len(factors[0])
        flat = [factor.reshape(1, -1, factor.shape[2]) for factor in factors]
        self._left, self._right = _halves(flat, coefficients.dtype)
        self._pending: np.ndarray | None = None
        self._overshoot = overshoot_for(len(factors))

    def _environment(self, coefficients: np.ndarray, point: np.ndarray) -> np.ndarray:
        def stacked(array: np.ndarray) -> np.ndarray:
            return array.reshape(array.shape[1], self._count, -1).transpose(1, 0, 2)

        environment = np.empty((1, coefficients.shape[1], point.shape[2]), point.dtype)
        np.matmul(coefficients, stacked(point), out=stacked(environment))
        return environment

    def _left_environment(self) -> np.ndarray:
        if self._pending is None:
            self._pending = self._environment(self._coefficients, self._right.point)
        return self._pending

    def values(self) -> np.ndarray:
        return _dot(self._left_environment(), self._left.point).reshape(self._count, -1)

    def sweep(self) -> np.ndarray:
        self._left.climb(self._left_environment(), self._overshoot)
        self._pending = None
        environment = self._environment(self._coefficients.transpose(0, 2, 1), self._left.point)
        self._right.climb(environment, self._overshoot)
        return _dot(environment, self._right.point).reshape(self._count, -1)

    def keep(self, columns: np.ndarray) -> None:
        firsts = np.arange(self._count)[:, None] * (self._left.point.shape[2] // self._count)
        self._left.keep((firsts + columns).reshape(1, -1))
        self._right.keep((firsts + columns).reshape(1, -1))
        self._pending = None

    def factors(self) -> Factors:
        factors = self._left.factors() + self._right.factors()
        return [factor.reshape(self._count, -1, factor.shape[2]) for factor in factors]
