"""Operators written as weighted Pauli strings."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Number

import numpy as np

from spi_core.errors import InputError

MAX_DENSE_QUBITS = 13

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
"""The matrices I, X, Y and Z."""


class PauliSum:
    """A real combination of Pauli strings, such as ``PauliSum({"XXI": 0.5, "IZZ": -1.0})``.

    The first letter of a string acts on party 1.
    """

    def __init__(self, terms: Mapping[str, float]) -> None:
        if not isinstance(terms, Mapping) or not terms:
            raise InputError('A PauliSum needs a mapping with at least one term, such as {"XX": 1.0}.')
        self._terms: dict[str, float] = {}
        for label, weight in terms.items():
            string = "".join(label.split()).upper() if isinstance(label, str) else ""
            if not string or string.strip("IXYZ"):
                raise InputError(f"{str(label)[:40]!r} is not a Pauli string. Use the letters I, X, Y and Z.")
            number = complex(weight) if isinstance(weight, Number) else complex("nan")  # type: ignore[call-overload]
            if number.imag or not math.isfinite(number.real):
                raise InputError(
                    f"The weight of {string[:40]} is {str(weight)[:40]!r}. "
                    "A Hermitian operator needs finite real weights."
                )
            self._terms[string] = self._terms.get(string, 0.0) + number.real
        lengths = sorted(set(map(len, self._terms)))
        if len(lengths) > 1:
            raise InputError(
                f"The Pauli strings have different lengths, from {lengths[0]} to {lengths[-1]}. "
                "Write I for each qubit that a term leaves alone."
            )

    @property
    def terms(self) -> dict[str, float]:
        """The weight of each string."""
        return dict(self._terms)

    @property
    def qubits(self) -> int:
        return len(next(iter(self._terms)))

    def to_matrix(self) -> np.ndarray:
        """The dense matrix, for up to 13 qubits."""
        if self.qubits > MAX_DENSE_QUBITS:
            raise InputError(
                f"A dense matrix of {self.qubits} qubits is past the limit of {MAX_DENSE_QUBITS} qubits."
            )
        columns = np.arange(2**self.qubits)
        matrix = np.zeros((len(columns), len(columns)), complex)
        for string, weight in self._terms.items():
            flips, signs = (
                int("".join("01"[letter in letters] for letter in string), 2) for letters in ("XY", "YZ")
            )
            phases = np.where(np.bitwise_count(columns & signs) % 2, -1, 1) * 1j ** (string.count("Y") % 4)
            matrix[columns ^ flips, columns] += weight * phases
        return matrix

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PauliSum) and self._terms == other._terms

    def __hash__(self) -> int:
        return hash(frozenset(self._terms.items()))

    def __repr__(self) -> str:
        return f"PauliSum({self._terms!r})"


def pauli_matrix(string: str) -> np.ndarray:
    """The matrix of one Pauli string."""
    return PauliSum({string: 1.0}).to_matrix()
