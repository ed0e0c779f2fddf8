"""Operators written as a few weighted projectors."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from spi_core.errors import InputError
from spi_core.operators import MAX_DIMENSION, as_array, carried_dims, hermitian_part, too_large, unit_ket


class LowRank:
    """The operator Σ wᵢ |kᵢ⟩⟨kᵢ|, such as ``LowRank([ghz, w], [0.7, 0.3])``.

    ``kets`` is a list of kets, or an array with one ket a row. Each stands for its projector, whatever its
    norm, and they need not be orthogonal. The real ``weights`` may have either sign.
    """

    def __init__(self, kets: Iterable[Any], weights: Iterable[float]) -> None:
        hint = "Give a list of kets, or an array with one ket a row, and one real weight for each."
        if not (isinstance(kets, Iterable) and isinstance(weights, Iterable)):
            raise InputError(f"A LowRank operator needs two lists. {hint}")
        given = list(kets)
        rows = [as_array(ket, "ket") for ket in given if not np.isscalar(ket)]
        if not rows or len(rows) < len(given) or any(row.shape != (len(rows[0]),) for row in rows):
            raise InputError(f"The kets of a LowRank operator are not vectors of one length. {hint}")
        numbers = list(weights)
        if len(numbers) != len(rows):
            raise InputError(f"There are {len(rows)} kets and {len(numbers)} weights. {hint}")
        checked = as_array(numbers, "list of weights")
        if checked.ndim != 1 or checked.imag.any():
            raise InputError(f"A Hermitian operator needs real weights. {hint}")
        self._kets, self._weights = np.array([unit_ket(row) for row in rows]), checked.real.copy()
        self._kets.flags.writeable = self._weights.flags.writeable = False
        self._dims = carried_dims(given[0])

    @property
    def kets(self) -> np.ndarray:
        """The unit kets, one a row."""
        return self._kets

    @property
    def weights(self) -> np.ndarray:
        return self._weights

    @property
    def dims(self) -> tuple[int, ...] | None:
        """The local dimensions that the first ket carried, if it was a QuTiP or Qiskit object."""
        return None if self._dims is None else tuple(self._dims)

    def to_matrix(self) -> np.ndarray:
        """The dense matrix, up to dimension 8192."""
        if self._kets.shape[1] > MAX_DIMENSION:
            raise too_large(self._kets.shape[1], "operator")
        return hermitian_part((self._kets.T * self._weights) @ self._kets.conj())

    def __repr__(self) -> str:
        return f"<LowRank: {len(self._kets)} kets of length {self._kets.shape[1]}>"
