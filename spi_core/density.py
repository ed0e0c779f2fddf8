"""Checking that a matrix is a state, and repairing one that rounding or reconstruction left slightly off."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from spi_core.errors import InputError
from spi_core.operators import Dims, as_array, checked_hermitian, hermitian_part, projector, resolve_dims

TRACE_TOLERANCE = 0.05
NEGATIVITY_TOLERANCE = 0.1
"""How far below zero an eigenvalue may lie. Linear inversion of a few hundred shots stays within this."""
ASYMMETRY_TOLERANCE = 1e-2
_EXACT = 1e-13


@dataclass(frozen=True)
class Repair:
    """How the given matrix was changed to make it a state.

    ``size`` is the trace norm of the change. ``doubt`` is the trace-norm radius within which the true state
    is taken to lie: "entangled" is said only where it holds for every state that near.
    """

    size: float
    doubt: float
    description: str


@dataclass(frozen=True, eq=False)
class State:
    """A density matrix, its local dimensions, and the repair that it needed, if any."""

    matrix: np.ndarray
    dims: tuple[int, ...]
    repair: Repair | None = None

    @property
    def doubt(self) -> float:
        return self.repair.doubt if self.repair else 0.0


def as_state(source: Any, dims: Dims = None) -> State:
    """The state that ``source`` stands for. Refuses a matrix that is far from every state."""
    if isinstance(source, State):
        return source
    given = array = as_array(source, "state")
    checked = resolve_dims(source, len(array), dims)
    if array.ndim == 1:
        return State(projector(array, "state"), checked, _ket_repair(array))
    array = checked_hermitian(array, "state", ASYMMETRY_TOLERANCE)
    eigenvalues = np.linalg.eigvalsh(array)
    trace, lowest = float(np.trace(array).real), float(eigenvalues[0])
    asymmetry = float(np.abs(given - array).max()) * 2
    _refuse_unless_near(trace, lowest)
    faults = {
        f"its trace was {trace:.10g}": abs(trace - 1),
        f"its lowest eigenvalue was {lowest:.3g}": -lowest,
        f"it was {asymmetry:.2g} off Hermitian": asymmetry,
    }
    causes = [fault for fault, amount in faults.items() if amount > _EXACT]
    if not causes:
        return State(array, checked)
    matrix = array / trace
    if lowest < -_EXACT:
        eigenvalues, vectors = np.linalg.eigh(matrix)
        matrix = hermitian_part((vectors * onto_simplex(eigenvalues)) @ vectors.conj().T)
    size = float(np.linalg.norm(matrix - given, "nuc"))
    # A repair shows only the part of the error that points out of the set of states, so it counts twice,
    # and the printed digits count as well.
    doubt = 2 * size + math.sqrt(len(given)) * _rounding_error(given)
    description = (
        f"The matrix was moved to the nearest state, by {size:.2g} in trace norm: {' and '.join(causes)}."
    )
    return State(matrix, checked, Repair(size, doubt, description))


def _refuse_unless_near(trace: float, lowest: float) -> None:
    faults = []
    if not abs(trace - 1) <= TRACE_TOLERANCE:
        faults.append(f"its trace is {trace:.6g}, not 1")
    if not lowest >= -NEGATIVITY_TOLERANCE:
        faults.append(f"it has the negative eigenvalue {lowest:.4g}")
    if faults:
        mend = "Divide it by its trace" if lowest >= -NEGATIVITY_TOLERANCE * trace > -math.inf else "Check it"
        raise InputError(
            f"The matrix is not a state: {' and '.join(faults)}. {mend}, or use it as an operator."
        )


def _ket_repair(ket: np.ndarray) -> Repair | None:
    norm = math.hypot(*np.abs(ket))
    size = abs(norm * norm - 1)
    if size <= _EXACT:
        return None
    # A norm near 1 betrays rounding. One far from it is a ket written without its prefactor.
    doubt = 2 * size + 2 * _rounding_error(ket) if size <= TRACE_TOLERANCE else 0.0
    return Repair(size, doubt, f"The ket was normalised: its norm was {norm:.10g}.")


def _rounding_error(array: np.ndarray) -> float:
    """The Frobenius norm of the most that rounding can have changed, judged by the digits that are used."""
    parts = np.abs(np.concatenate([array.real.ravel(), array.imag.ravel()]))
    parts = parts[parts > 1e-30]
    sample = parts[:: len(parts) // 4096 + 1]
    leading = np.floor(np.log10(sample)) + 1
    for digits in range(2, 11):
        for places in (np.full(len(sample), digits), digits - leading):  # decimals, or significant digits
            shifted = sample * 10.0**places
            if np.abs(shifted - np.rint(shifted)).max() < 1e-5:
                return float(np.sqrt(np.mean(100.0**-places) * len(parts)) / 2)
    single = np.array_equal(sample, sample.astype(np.float32))
    return float(np.linalg.norm(parts)) * 2.0**-23 if single else 0.0


def onto_simplex(values: np.ndarray) -> np.ndarray:
    """The probabilities nearest to ascending ``values``."""
    excess = (np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1)
    return np.maximum(values - excess.max(), 0)
