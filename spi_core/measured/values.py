"""Measurements from values with errors."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spi_core.errors import InputError
from spi_core.measured.labels import Product, check_order, pauli_strings, product, shown
from spi_core.measured.measurements import Measurements, counted, listing, real_number, real_numbers
from spi_core.measured.observables import MAX_QUBITS, Observables, check_size
from spi_core.measured.tallies import shot_number
from spi_core.operators import Dims, as_operator

_FEW_SHOTS = 200
_SMALLEST_ERROR = 1e-10
"""In units of the observable. Below it, rounding would matter."""


@dataclass(frozen=True)
class ValueRow:
    """A measured Pauli product. ``error`` is None where none was given."""

    product: Product
    value: float
    error: float | None
    shots: int | None

    @classmethod
    def of(cls, label: Any, entry: Any, shots: Any = None, place: str = "") -> ValueRow:
        """``entry`` is a value, or a value and its error."""
        numbers = list(entry) if isinstance(entry, list | tuple) or np.ndim(entry) == 1 else [entry]
        name = shown(label) + (place and f" in {place}")
        if len(numbers) not in (1, 2):
            raise InputError(f"{name} has {len(numbers)} numbers. Give a value and its error.")
        given = len(numbers) == 2 and numbers[1] is not None
        error = real_number(numbers[1], f"The error of {name}") if given else None
        if error is not None and error < 0:
            raise InputError(f"The error of {name} is negative. Give the standard error of the mean.")
        value = real_number(numbers[0], f"The value of {name}")
        return cls(product(label, place), value, error, None if shots is None else shot_number(shots))


def from_rows(rows: Sequence[ValueRow], order: str = "standard") -> Measurements:
    strings, notes = pauli_strings([row.product for row in rows], reverse=check_order(order) == "qiskit")
    if not notes:
        notes.append(f"The {'last' if order == 'qiskit' else 'first'} letter belongs to party 1.")
    elif len(strings[0]) > MAX_QUBITS:
        used = sorted({j for string in strings for j, letter in enumerate(string) if letter != "I"})
        strings = ["".join(string[j] for j in used) for string in strings]
        notes = ["The qubits that occur are the parties, in the order of their indices."]
    check_size(2 ** len(strings[0]))
    kept = [(string, row) for string, row in zip(strings, rows, strict=True) if string.strip("I")]
    if not kept:
        raise InputError("The table has no observable other than the identity. Add the measured ones.")
    errors = _errors(kept, notes)
    repeats = defaultdict(set)
    for (string, row), error in zip(kept, errors, strict=True):
        if abs(row.value / row.product.factor) > 2 + 5 * error:
            raise InputError(
                f"The value of {string} is {row.value:g}, but a Pauli product lies between −1 and 1. "
                "Give expectation values, not counts or percentages."
            )
        repeats[string].add((row.value / row.product.factor, error))
    if len(repeats) < len(kept):
        notes.append(
            "Repeated observables were averaged. They may share shots, so their error did not shrink."
        )
    labels = sorted(repeats)
    values, errors = np.array([_averaged(sorted(repeats[label])) for label in labels]).T
    # Different strings on the same qubits need different local settings, so they share no shots.
    classes = np.unique(
        [[letter != "I" for letter in label] for label in labels], axis=0, return_inverse=True
    )
    dims, observables = (2,) * len(labels[0]), Observables.of_paulis(labels)
    data = Measurements(
        "values", dims, tuple(labels), values, errors, observables, _classes=classes[1].ravel()
    )
    return data._noted(*notes, *_small_sample_notes(values, errors))


def _errors(rows: Sequence[tuple[str, ValueRow]], notes: list[str]) -> Any:
    """The errors of the bare strings. A sample with no spread does not have zero error."""
    errors = np.array([(row.error or 0.0) / abs(row.product.factor) for _, row in rows])
    largest, missing = errors.max(), np.flatnonzero(errors < _SMALLEST_ERROR)
    for index in missing.tolist():
        string, row = rows[index]
        if row.shots is None and (row.error is None or largest < _SMALLEST_ERROR):
            raise InputError(
                f"{string} has {'no error' if row.error is None else 'the error 0'}, and no verdict follows "
                "without one. Give standard errors, or the number of shots."
            )
        errors[index] = 1 / math.sqrt(row.shots) if row.shots else largest
    if len(missing):
        mend = "1/√shots" if rows[int(missing[0])][1].shots else "the largest error in the table"
        notes.append(f"Where an error was 0 or missing ({counted(len(missing), 'row')}), it is {mend}.")
    return errors


def _averaged(repeats: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The weighted mean, and its error if the repeats were fully correlated."""
    values, errors = np.array(repeats).T
    weights = (errors.min() / errors) ** 2
    return float(weights @ values / weights.sum()), float(weights @ errors / weights.sum())


def _small_sample_notes(values: np.ndarray, errors: np.ndarray) -> list[str]:
    """Near ±1 an error rests on a handful of contrary shots, and is far from normal."""
    implied = np.median((1 - values**2) / errors**2)
    if 0 < implied < _FEW_SHOTS and (1 - np.abs(values) < 3 * errors).any():
        return ["Some values are near ±1 and seem to rest on few shots. Counts would give an exact test."]
    return []


def from_matrices(observables: Any, values: Any, errors: Any, dims: Dims, independent: bool) -> Measurements:
    if not isinstance(observables, Mapping):
        observables = {f"M{n}": each for n, each in enumerate(listing(observables, "The observables"), 1)}
    if not observables:
        raise InputError("There are no observables. Give at least one.")
    means, spreads = (real_numbers(x, len(observables), n) for x, n in ((values, "value"), (errors, "error")))
    matrices = []
    for (name, source), error in zip(observables.items(), spreads, strict=True):
        try:
            matrix, dims = as_operator(source, dims)
        except InputError as problem:
            raise InputError(f"Observable {shown(name)}: {problem}") from problem
        check_size(len(matrix), matrix.size * len(observables))
        scale = np.abs(matrix).max()
        if not 1e-50 < scale < 1e50:
            raise InputError(f"Observable {shown(name)} has entries of size {scale:g}. Rescale or drop it.")
        if error < _SMALLEST_ERROR * scale:
            raise InputError(
                f"The error of {shown(name)} is {error:g}. Give a positive standard error: a sample with no "
                "spread does not have zero error."
            )
        matrices.append(matrix)
    names = [str(name) for name in observables]
    order = sorted(range(len(matrices)), key=lambda k: (matrices[k].tobytes(), means[k], spreads[k]))
    return Measurements(
        "values",
        tuple(dims or ()),
        tuple(names[k] for k in order),
        means[order],
        spreads[order],
        Observables.of_matrices(np.array(matrices)[order]),
        _classes=np.zeros(len(order), int) if independent else np.arange(len(order)),
    )
