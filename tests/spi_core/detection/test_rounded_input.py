"""Rounding, in the input or in our own arithmetic, must never pass for entanglement."""

from functools import reduce

import numpy as np
import pytest

import spi_core as spi


def product_ket(qubits, rng):
    kets = rng.normal(size=(qubits, 2)) + 1j * rng.normal(size=(qubits, 2))
    return reduce(np.kron, kets / np.linalg.norm(kets, axis=1, keepdims=True))


@pytest.mark.parametrize(("qubits", "norm", "decimals"), [(2, 1.4, 4), (3, 3, 2), (2, 0.5, 3), (7, 1, 2)])
def test_a_rounded_product_ket_of_any_norm_is_not_entangled(qubits, norm, decimals):
    rng = np.random.default_rng(qubits)
    for _ in range(4):
        ket = np.round(norm * product_ket(qubits, rng), decimals)
        verdict = spi.detect(ket, (2, 2 ** (qubits - 1)), operator=ket)
        assert verdict.status == "undecided" and verdict.repair.doubt > 0


def test_a_ket_of_whole_numbers_is_exact():
    threshold = spi.noise_threshold([1, 0, 0, 1], (2, 2))
    assert threshold.separable_up_to <= 1 / 3 <= threshold.entangled_above < 1 / 3 + 1e-8 and threshold.exact


def test_a_violation_within_the_printed_digits_says_so():
    rng, warned = np.random.default_rng(0), 0
    for _ in range(150):
        kets = np.array([product_ket(2, rng) for _ in range(3)])
        printed = np.round(kets.T @ kets.conj() / 3, 4)
        if abs(np.trace(printed) - 1) < 1e-12 and np.linalg.eigvalsh(printed)[0] > 0:
            verdict = spi.detect(printed, (2, 2))
            assert verdict.status != "entangled" or "rounding could be the cause" in verdict.reason
            warned += verdict.status == "entangled"
    assert warned > 0
    for clear in ([0.6, 0, 0, 0.8], np.array([[1, 0, 0, 1], [0] * 4, [0] * 4, [1, 0, 0, 1]]) / 2):
        assert "rounding" not in spi.detect(clear, (2, 2)).reason


def test_the_printed_bound_is_a_bound():
    state = spi.states.isotropic(3)
    assert "g_max ≤ 0.333334" in spi.detect(state, (3, 3), operator=state).reason


@pytest.mark.parametrize("size", [2, 3, 5, 8, 13])
def test_the_bracket_holds_for_a_flat_operator(size):
    result = spi.bound(np.ones((size * size,) * 2), (size, size))
    assert result.lower <= size * size <= result.upper


@pytest.mark.parametrize("scale", [5e-324, 3e-322, 1e-315, 1e-305])
def test_a_subnormal_operator_detects_no_product_state(scale):
    rng = np.random.default_rng(1)
    for _ in range(10):
        ket = product_ket(2, rng)
        operator = np.round(9 * np.outer(ket, ket.conj())) * scale
        assert spi.detect(ket, (2, 2), operator=operator).status == "undecided"


def test_an_operator_that_would_overflow_is_refused():
    with pytest.raises(spi.InputError, match="Scale it down"):
        spi.bound(np.full((4, 4), 1e308), (2, 2))


def test_whole_numbers_in_a_certificate_cannot_overflow(tmp_path):
    # The square of this entry wraps around to a negative number in 64-bit integers.
    bell = np.outer([1, 0, 0, 1], [1, 0, 0, 1])
    term = {"transposed": [0, 0], "factor": np.array([[3037000500], [0], [0], [0]])}
    proof = {"rule": "extension", "partition": "1|2", "copies": [1, 1], "terms": [term]}
    terms = [{**term, "factor": np.roll(term["factor"], shift)} for shift in range(4)]
    content = {"dims": [2, 2], "partition": "1|2", "k": None, "operator": bell, "upper": 0.0}
    false = spi.Certificate("bound", {**content, "proofs": [{**proof, "terms": terms}]})
    false.save(tmp_path / "false.npz")
    assert not spi.verify(false) and not spi.verify(tmp_path / "false.npz")


def test_entries_that_were_rounded_to_zero_count():
    side = np.array([1, 0.0069, 0.0069, 0.0069, 0.0069])
    assert spi.detect(np.round(np.kron(side, side) / (side @ side), 4), (5, 5)).status == "undecided"


@pytest.mark.parametrize("scale", [1, 1e29, 1e-102, 1e200])
def test_three_digits_are_three_digits_at_any_scale(scale):
    ket = np.array([5.21, -4.56, -3.02, -29.5, 25.8, 17.1]) * scale
    assert spi.detect(ket, (2, 3)).status == "undecided"
