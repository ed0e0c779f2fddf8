import itertools

import numpy as np
import pytest

import spi_core as spi
from spi_core.detection.settings import local_basis
from tests import truth


def factors(label, dims):
    names = label if set(dims) == {2} else label.split()
    return [local_basis(d)[name] for d, name in zip(dims, names, strict=True)]


@pytest.mark.parametrize("dims", [(2, 2, 2), (3, 3), (2, 4)])
def test_the_terms_rebuild_the_witness_and_each_setting_is_one_local_measurement(dims):
    witness = truth.random_hermitian(np.prod(dims), np.random.default_rng(0))
    plan = spi.measurement_plan(witness, dims)
    rebuilt = sum(term.weight * truth.kron(factors(term.label, dims)) for term in plan.terms)
    np.testing.assert_allclose(rebuilt + plan.constant * np.eye(len(witness)), witness, atol=1e-12)
    for first, second in itertools.combinations(plan.terms, 2):
        if first.setting == second.setting:
            for a, b in zip(factors(first.label, dims), factors(second.label, dims), strict=True):
                np.testing.assert_allclose(a @ b, b @ a, atol=1e-14)
    assert len(plan.settings) == {(2, 2, 2): 27, (3, 3): 49, (2, 4): 27}[dims]


def test_pauli_weights_come_back_with_their_signs():
    terms = {"XYI": -0.5, "IYZ": 0.25, "ZZZ": 2.0}
    plan = spi.measurement_plan(spi.PauliSum(terms))
    assert {term.label: term.weight for term in plan.terms} == pytest.approx(terms)
    assert plan.settings == ["ZZZ", "XYZ"]
