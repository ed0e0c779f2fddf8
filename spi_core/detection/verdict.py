"""Verdicts, and the paper's test: does tr(Lρ) exceed g_max?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from spi_core.density import Repair, State, as_state
from spi_core.detection.mixture import Decomposition
from spi_core.operators import Dims, as_operator, expectation, hermitian_part
from spi_core.proofs.certificate import Certificate, scope_words
from spi_core.proofs.checker import proved_margin
from spi_core.proofs.ladder import Bound
from spi_core.solvers.solution import Solution

Status: TypeAlias = Literal["entangled", "likely entangled", "separable", "undecided"]

_SEARCH_PRECISION = 1e-9
"""How far a search's value may fall short of the maximum that it found, relative to the operator."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """What was shown about a state. Only "entangled" and "separable" are proved, and carry a certificate.

    ``witness`` is W = upper·1 − L, given only where it is proved to detect the state. ``operator`` is the test
    operator L, ``expectation`` is tr(Lρ), and ``lower`` and ``upper`` bracket the g_max of L. ``distance`` is
    the Frobenius distance to the nearest separable state found, where a search ended without a proof.
    """

    status: Status
    reason: str
    witness: np.ndarray | None = field(default=None, repr=False)
    certificate: Certificate | None = field(default=None, repr=False)
    operator: np.ndarray | None = field(default=None, repr=False)
    expectation: float | None = None
    lower: float | None = None
    upper: float | None = None
    distance: float | None = None
    repair: Repair | None = None
    decomposition: Decomposition | None = field(default=None, repr=False)
    p_value: float | None = None


def judge(state: Any, dims: Dims, operator: Any, found: Solution | Bound, *, test: str = "") -> Verdict:
    """The verdict from a search or a bound that is already there for this operator. ``test`` names L."""
    checked = as_state(state, dims)
    return _judge(checked, as_operator(operator, checked.dims)[0], found, test)


def judge_many(states: Sequence[Any], dims: Dims, operator: Any, found: Solution | Bound) -> list[Verdict]:
    """:func:`judge` for many states and one operator."""
    matrix, dims = as_operator(operator, dims)
    return [_judge(as_state(state, dims), matrix, found, "") for state in states]


def _judge(state: State, operator: np.ndarray, found: Solution | Bound, test: str) -> Verdict:
    value = expectation(operator, state.matrix)
    lower, upper = (found.lower, found.upper) if isinstance(found, Bound) else (found.value, None)
    base = Verdict(
        "undecided", "", operator=operator, expectation=value, lower=lower, upper=upper, repair=state.repair
    )
    shown, found_shown, upper_shown = _distinct(value, lower, lower if upper is None else upper)
    subject = f"{test} gives tr(Lρ) = {shown}, which" if test else f"tr(Lρ) = {shown}"
    if isinstance(found, Bound) and value > found.upper:
        content, matrix = found.certificate.content, hermitian_part(state.matrix)
        if proved_margin(content["operator"], found.upper, matrix, state.doubt) > 0:
            return replace(
                base,
                status="entangled",
                reason=f"The state is entangled {scope_words(content)}: {subject} exceeds the proved bound "
                f"g_max ≤ {upper_shown}{repair_clause(state)}.",
                witness=found.upper * np.eye(len(matrix)) - content["operator"],
                certificate=Certificate("entangled", {**content, "state": matrix, "doubt": state.doubt}),
            )
    opening = subject[0].upper() + subject[1:] if test else subject
    if value <= lower + _SEARCH_PRECISION * len(operator) * float(np.abs(operator).max()):
        reason = (
            f"{opening} does not exceed {found_shown}, which a product state reaches, beyond rounding, "
            "so this test shows nothing either way"
        )
    elif state.doubt and value - lower <= state.doubt * half_width(operator):
        reason = (
            f"{opening} exceeds {found_shown} by less than the repair of the matrix and its rounding could "
            "explain, so this test shows nothing either way"
        )
    else:
        proof = "no upper bound confirms it" + ("" if upper is None else f" (the best is {upper_shown})")
        reason = f"{opening} exceeds {found_shown}, the best value found for a product state, but {proof}"
        return replace(base, status="likely entangled", reason=f"{reason}{repair_clause(state)}.")
    return replace(base, reason=f"{reason}{repair_clause(state)}.")


def half_width(operator: np.ndarray) -> float:
    """How much ⟨L⟩ can change for each unit of trace norm between two states."""
    eigenvalues = np.linalg.eigvalsh(operator)
    return float(eigenvalues[-1] / 2 - eigenvalues[0] / 2)


def repair_clause(state: State) -> str:
    return f" (after a repair of {state.repair.size:.2g} in trace norm)" if state.repair else ""


def _distinct(value: float, *others: float) -> list[str]:
    """The numbers, with enough digits to tell the first from the others, and rounding noise shown as 0."""
    top = max(map(abs, (value, *others)))
    gaps = [abs(value - other) / top for other in others if abs(value - other) > 1e-11 * top]
    digits = max(6, 2 - math.floor(math.log10(min(gaps, default=1))))
    return [f"{0 if abs(x) < 10.0 ** -(digits + 2) * top else x:.{digits}g}" for x in (value, *others)]


def separable(state: State, certificate: Certificate) -> Verdict:
    """The verdict that a verified decomposition earns."""
    decomposition = Decomposition.of(certificate)
    count = len(decomposition.weights)
    mixture = "a product state" if count == 1 else f"a mixture of {count} product states"
    where = scope_words(certificate.content)
    if not decomposition.exact:
        reason = f"The state is separable {where} to within 1e-9 in trace norm: it is that close to {mixture}"
    elif count:
        reason = f"The state is separable {where}: it is {mixture} and a rest that lies in a separable ball"
    else:
        reason = (
            f"The state is separable {where}: it lies in the separable ball around the maximally mixed state"
        )
    reason = f"{reason}{repair_clause(state)}."
    return Verdict(
        "separable", reason, certificate=certificate, repair=state.repair, decomposition=decomposition
    )
