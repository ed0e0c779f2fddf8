"""Tables of Pauli strings with weights."""

from __future__ import annotations

import re
from collections.abc import Sequence

from spi_core.files.numbers import parse_number
from spi_core.files.tables import Row
from spi_core.pauli import PauliSum


def pauli_sum_from_rows(rows: Sequence[Row]) -> PauliSum | None:
    """The operator of a table with a column of Pauli strings and one named "weight", else None."""
    names = [cell.lower() for cell in rows[0]] if len(rows) > 1 else []
    if "weight" not in names or any(len(row) < len(names) - 1 for row in rows):
        return None
    for column in range(len(names) - 1):
        if all(re.fullmatch("[IXYZ ]+", row[column]) for row in rows[1:]):
            terms: dict[str, complex] = {}
            for row in rows[1:]:
                weight = parse_number([*row, ""][names.index("weight")], f"line {row.line}")
                terms[row[column]] = terms.get(row[column], 0) + weight
            return PauliSum(terms)  # type: ignore[arg-type]
    return None
