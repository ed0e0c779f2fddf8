"""From proposals to certificates. Whatever is claimed here, the checker has computed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spi_core.density import State
from spi_core.detection.verdict import half_width
from spi_core.generalised.checker import unit_operator
from spi_core.operators import hermitian_part
from spi_core.proofs.certificate import Certificate
from spi_core.proofs.checker import EPSILON, Content, proved_margin
from spi_core.proofs.ladder import CLOSED, Bound, gap_width
from spi_core.proofs.rungs import Proposal
from spi_core.solvers.solution import Solution

_VIOLATED = {
    "bound": "entangled",
    "schmidt-bound": "schmidt-number",
    "identical-bound": "identical-entangled",
}


def claimed(
    kind: str, fields: Mapping[str, Any], proposal: Proposal, ceiling: Callable[[Content], float]
) -> Certificate:
    """Have the checker's ``ceiling`` recompute a proposal, and claim what it finds."""
    content = {**fields, "proof": proposal.proof}
    upper = ceiling(content)
    # The headroom lets the certificate verify on a machine that rounds differently.
    headroom = _rounding(fields["operator"]) + 4 * len(fields["operator"]) * EPSILON * abs(upper)
    return Certificate(kind, {**content, "upper": upper + 8 * headroom})


def bracket(certificate: Certificate, method: str, solution: Solution, notes: Sequence[str]) -> Bound:
    matrix, upper = certificate.content["operator"], certificate.content["upper"]
    # The error of a computed ⟨L⟩ grows with the Frobenius norm, which for a flat matrix far exceeds an entry.
    lower = solution.value - _rounding(matrix) * max(1.0, 2 * float(np.linalg.norm(unit_operator(matrix)[0])))
    closed = upper - solution.value <= gap_width(lower, matrix, CLOSED) + 256 * _rounding(matrix) + 1e-300
    return Bound(
        lower, upper, method, closed, certificate, solution, () if closed else tuple(dict.fromkeys(notes))
    )


def violation(bound: Certificate, state: State) -> Certificate | None:
    """The certificate that the state exceeds a bound, if it does so by more than rounding and its doubt."""
    content, matrix = bound.content, hermitian_part(state.matrix)
    if proved_margin(content["operator"], content["upper"], matrix, state.doubt) <= 0:
        return None
    return Certificate(_VIOLATED[bound.kind], {**content, "state": matrix, "doubt": state.doubt})


def narrow_clause(state: State, operator: np.ndarray, margin: float) -> str:
    """What to add to a proof's sentence where the digits of the state, if rounded, could explain it."""
    if margin > state.rounding * half_width(operator):
        return ""
    return ", by so little that rounding could be the cause if the digits given are not exact"


def witness_of(certificate: Certificate) -> np.ndarray:
    """W = upper·1 − L."""
    operator = certificate.content["operator"]
    return certificate.content["upper"] * np.eye(len(operator)) - operator


def _rounding(matrix: np.ndarray) -> float:
    return 4 * (len(matrix) + 8) * (EPSILON * float(np.abs(matrix).max()) + math.ulp(0.0))
