"""Closed forms and best known values of g_max."""

import numpy as np
import pytest

import spi_core as spi
from spi_core import states
from spi_core.solvers.search import solve_many
from tests import truth

both_methods = pytest.mark.parametrize("method", ["auto", "spi"])


def g_max(operator, dims, partition=None, **options):
    solution = spi.solve(operator, dims, partition, **options)
    assert np.linalg.norm(solution.vector) == pytest.approx(1, abs=1e-12)
    assert np.vdot(solution.vector, operator @ solution.vector).real == pytest.approx(
        solution.value, rel=1e-12
    )
    return solution.value


def exactly(value):
    return pytest.approx(value, rel=1e-10, abs=0)


@both_methods
@pytest.mark.parametrize("d", [2, 3, 5])
def test_swap(d, method):
    assert g_max(states.swap_operator(d), (d, d), method=method) == exactly(2)


def test_horodecki_alone_and_as_one_batch():
    betas = [*np.linspace(0, 5, 101), 0.999, 1.001, 3.999, 4.001, (5 - 5**0.5) / 2 + 1e-6]
    expected = exactly([truth.horodecki_g_max(beta) for beta in betas])
    assert [g_max(states.horodecki(beta), (3, 3)) for beta in betas] == expected
    assert [each.value for each in solve_many([states.horodecki(beta) for beta in betas], (3, 3))] == expected


@pytest.mark.parametrize("beta", [1, 4])
def test_degenerate_maxima_are_finished_from_any_seed_and_basis(beta):
    for seed in range(10):
        operator = truth.locally_rotated(states.horodecki(beta), (3, 3), np.random.default_rng(seed))
        assert g_max(operator, (3, 3), seed=seed) == exactly(4 / 21)


@pytest.mark.parametrize("beta", [0, 2.5, 3.6])
def test_horodecki_by_the_cascade(beta):
    assert g_max(states.horodecki(beta), (3, 3), method="spi") == exactly(truth.horodecki_g_max(beta))


@both_methods
def test_smolin(method):
    for partition in spi.partitions(4):
        expected = 1 / 4 if list(map(len, partition.blocks)) == [2, 2] else 1 / 8
        assert g_max(states.smolin(), (2,) * 4, partition, method=method) == exactly(expected)


@pytest.mark.parametrize(("qubits", "excited"), [(n, m) for n in range(2, 11) for m in range(1, n // 2 + 1)])
def test_dicke(qubits, excited):
    assert g_max(states.dicke(qubits, excited), (2,) * qubits) == exactly(truth.dicke_g_max(qubits, excited))


@pytest.mark.parametrize("qubits", range(2, 11))
def test_cluster_and_ghz(qubits):
    assert g_max(states.cluster(qubits), (2,) * qubits) == exactly(2.0 ** -(qubits // 2))
    assert g_max(states.ghz(qubits), (2,) * qubits) == exactly(1 / 2)


@both_methods
def test_k_blocks(method):
    assert g_max(states.w(3), (2,) * 3, k=2, method=method) == exactly(2 / 3)
    for operator, expected in [
        (states.dicke(4, 2), [1, 2 / 3, 5 / 12, 3 / 8]),
        (states.cluster(4), [1, 1 / 2, 1 / 2, 1 / 4]),
        (states.ghz(4), [1, 1 / 2, 1 / 2, 1 / 2]),
    ]:
        assert [g_max(operator, (2,) * 4, k=k, method=method) for k in (1, 2, 3, 4)] == exactly(expected)


@both_methods
def test_a_pure_state_gives_its_largest_schmidt_coefficient_across_a_non_adjacent_cut(method):
    ket = truth.random_ket(24, np.random.default_rng(1))
    expected = exactly(np.linalg.norm(ket.reshape(2, 3, 4).swapaxes(1, 2).reshape(8, 3), 2) ** 2)
    assert g_max(truth.outer(ket), (2, 3, 4), "1,3|2", method=method) == expected
    assert spi.solve(ket, (2, 3, 4), "1,3|2", method=method).value == expected


def test_a_large_block():
    ket = truth.random_ket(520, np.random.default_rng(2))
    assert g_max(truth.outer(ket), (2, 260)) == exactly(np.linalg.norm(ket.reshape(2, 260), 2) ** 2)


@pytest.mark.parametrize("d", [2, 3, 4])
@pytest.mark.parametrize("a", [-1, -0.3, 0, 0.5, 1])
def test_werner(d, a):
    swap = np.eye(d * d).reshape(d, d, d, d).swapaxes(0, 1).reshape(d * d, d * d)
    assert g_max((np.eye(d * d) - a * swap) / (d * (d - a)), (d, d)) == exactly(
        (1 + max(0, -a)) / (d * (d - a))
    )


@both_methods
def test_tiles(method):
    assert g_max(states.tiles_operator(), (3, 3), method=method) == exactly(1 - 0.0284162133)


@pytest.mark.parametrize(("qubits", "h"), [(4, 0.5), (5, 2), (6, 1.9), (8, 3), (10, 1)])
def test_ising_ring(qubits, h):
    bond, site = "ZZ" + "I" * (qubits - 2), "X" + "I" * (qubits - 1)
    terms = {text[i:] + text[:i]: weight for text, weight in [(bond, 1), (site, h)] for i in range(qubits)}
    expected = qubits * (1 + h * h / 4 if h <= 2 else h)
    assert g_max(spi.PauliSum(terms).to_matrix(), (2,) * qubits) == exactly(expected)


RANDOM = {
    (3, 3): 2.0227104106,
    (4, 4): 2.5539752663,
    (8, 8): 2.3940305019,
    (16, 16): 1.9276400587,
    (2,) * 4: 2.3240565158,
    (2,) * 6: 1.8893703205,
    (2,) * 8: 1.4959468510,
    (2,) * 10: 1.2835986657,
}


@pytest.mark.parametrize(
    ("dims", "method"),
    [*((dims, "auto") for dims in RANDOM), ((3, 3), "spi"), ((2,) * 4, "spi"), ((2,) * 8, "spi")],
)
def test_the_papers_random_operators(dims, method):
    operator = states.random_operator(dims)
    assert len(operator) * g_max(operator, dims, method=method) == exactly(RANDOM[dims])


@pytest.mark.parametrize("dims", [(2, 2), (3, 3), (2, 5), (2, 3, 2), (2, 2, 2, 2)])
def test_a_textbook_see_saw_never_finds_more(dims):
    rng = np.random.default_rng(3)
    for _ in range(8):
        operator = truth.random_hermitian(np.prod(dims), rng)
        assert g_max(operator, dims) == pytest.approx(truth.see_saw(operator, dims, rng), rel=1e-7)


@pytest.mark.parametrize("dims", [(3, 3), (4, 4), (8, 8), (2,) * 4, (2,) * 6, (2,) * 8])
def test_default_settings_match_a_far_longer_search_for_99_of_100_operators(dims):
    misses = 0
    for seed in range(100):
        operator = states.random_operator(dims, seed)
        default = spi.solve(operator, dims)
        longer = spi.solve(operator, dims, starts=max(256, 3 * default.starts), seed=1)
        misses += default.value < longer.value * (1 - 1e-9)
    assert misses <= 1
