"""The paper's theorems, and what a caller may rely on."""

import numpy as np
import pytest

import spi_core as spi
from spi_core import states
from spi_core.solvers.cascade import Box, steps
from spi_core.solvers.starts import choose_starts
from spi_core.solvers.trace import climbs
from tests import truth

both_methods = pytest.mark.parametrize("method", ["auto", "spi"])


@pytest.fixture(params=[(2, 2), (3, 2), (2, 2, 2), (2, 3, 2), (4, 3)], ids=str)
def problem(request):
    rng = np.random.default_rng(request.param)
    return truth.random_hermitian(np.prod(request.param), rng), request.param, rng


@both_methods
def test_no_cycle_loses_ground(problem, method):
    operator, dims, _ = problem
    *_, curves = climbs(operator, dims, method=method, max_cycles=2000)
    assert curves.done
    assert min(np.diff(values).min() for values in curves.values) > (-1e-12 if method == "spi" else -1e-5)
    assert max(residuals[-1] for residuals in curves.residuals) < 1e-8
    assert max(values[-1] for values in curves.values) == pytest.approx(spi.solve(operator, dims).value)


@both_methods
def test_local_unitaries_and_party_order_change_nothing(problem, method):
    operator, dims, rng = problem
    expected = pytest.approx(spi.solve(operator, dims).value, rel=1e-10)
    assert spi.solve(truth.locally_rotated(operator, dims, rng), dims, method=method).value == expected
    order = np.roll(range(len(dims)), 1)
    moved = operator.reshape(dims * 2).transpose([*order, *(order + len(dims))]).reshape(operator.shape)
    assert spi.solve(moved, [dims[party] for party in order], method=method).value == expected


@both_methods
@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, -3e200), (1, 1e6), (0.01, -50)])
def test_shift_and_scale_carry_over(problem, method, scale, shift):
    operator, dims, _ = problem
    value = spi.solve(scale * operator + shift * np.eye(len(operator)), dims, method=method).value
    assert (value - shift) / scale == pytest.approx(spi.solve(operator, dims).value, rel=1e-9)


def test_a_coarser_partition_never_gives_less():
    dims = (2, 3, 2, 2)
    for seed in range(3):
        operator = truth.random_hermitian(24, np.random.default_rng(seed))
        values = {partition: spi.solve(operator, dims, partition).value for partition in spi.partitions(4)}
        assert all(values[a] <= values[b] + 1e-9 for a in values for b in values if a.refines(b))
        assert max(values.values()) <= np.linalg.eigvalsh(operator)[-1]
        assert spi.solve(operator, dims, k=3).value == pytest.approx(
            max(v for p, v in values.items() if len(p) == 3)
        )


@both_methods
def test_the_residual_is_the_papers_measure(problem, method):
    operator, dims, _ = problem
    solution = spi.solve(operator, dims, method=method, tolerance=1e-3)
    chi = operator @ solution.vector - solution.value * solution.vector
    overlaps = [
        abs(np.vdot(truth.kron([*solution.factors[:j], x, *solution.factors[j + 1 :]]), chi))
        for j, d in enumerate(dims)
        for x in np.eye(d)
    ]
    assert solution.converged
    assert solution.residual == pytest.approx(max(overlaps), rel=1e-6, abs=1e-13)


@both_methods
def test_a_seed_repeats_and_the_input_is_untouched(problem, method, capsys):
    operator, dims, _ = problem
    operator.setflags(write=False)
    first, second = (spi.solve(operator, dims, method=method, seed=5) for _ in range(2))
    np.testing.assert_array_equal(first.vector, second.vector)
    assert first.history[-1] == first.value == second.value
    assert (np.diff(first.history) >= 0).all()
    assert 1 <= first.hits <= first.starts
    assert capsys.readouterr() == ("", "")


@both_methods
@pytest.mark.parametrize("level", [0, -2.5])
def test_a_multiple_of_the_identity(method, level):
    assert spi.solve(level * np.eye(6), (2, 3), method=method).value == pytest.approx(level)


@both_methods
def test_a_party_of_dimension_one(method):
    assert spi.solve(states.bell(), (2, 1, 2), method=method).value == pytest.approx(0.5)


def test_one_cycle_on_the_swap_operator_follows_the_papers_recurrence():
    start = [[1, 0, 0], [0.9, 0.3j, 0.1]]
    walk = list(steps(states.swap_operator(3), (3, 3), start=start, max_cycles=5))
    overlaps = [abs(np.vdot(*s.factors)) ** 2 for s in walk if s.depth == 0 and s.box is Box.CONVERGED]
    assert overlaps[1:] == pytest.approx([x / (9 - 8 * x) for x in overlaps[:-1]], rel=1e-8)
    history = spi.solve(states.swap_operator(3), (3, 3), method="spi", starts=[start]).history
    assert history[:6] == pytest.approx([2 - x for x in overlaps], rel=1e-9)


def test_steps_follow_the_flowchart_and_show_each_quantity():
    operator = states.random_operator((2, 2, 2))
    walk = list(steps(operator, (2, 2, 2), max_cycles=1))
    outer = {step.box: step for step in walk if step.depth == 0}
    assert [int(step.box) for step in walk if step.depth == 0] == [*range(1, 12), 3, 12]
    assert {step.box for step in walk if step.parties == 1} == {1, 2, 3, 4, 5, 10, 11, 12}
    psi = outer[Box.APPLY].vector.reshape(4, 2)
    reduced = outer[Box.FORWARD].reduced
    np.testing.assert_allclose(reduced @ reduced.conj().T, psi @ psi.conj().T / np.vdot(psi, psi), atol=1e-14)
    *head, last = outer[Box.COMBINE].factors
    expected = truth.kron(head).conj() @ psi
    np.testing.assert_allclose(last, expected / np.linalg.norm(expected), atol=1e-14)
    assert outer[Box.RETURN].value > outer[Box.START].value


def test_the_basis_starts_span_all_operators():
    starts = choose_starts("basis", (2, 3), spi.Partition.parse(None, 2), None, None)
    projectors = [
        truth.outer(np.kron(a, b)).ravel() for a, b in zip(*starts.batch(0, starts.count), strict=True)
    ]
    assert len(projectors) == np.linalg.matrix_rank(projectors) == 36


@both_methods
def test_each_kind_of_start(method):
    operator, dims = states.random_operator((2, 3, 2), 4), (2, 3, 2)
    best = spi.solve(operator, dims, "1,3|2")
    per_party = [[1, 0], [0, 1, 1], [1, 1j]]
    for starts, count in [
        ("basis", 144),
        (7, 7),
        ([best.factors], 1),
        (best.factors, 1),
        ([best.vector, per_party], 2),
    ]:
        solution = spi.solve(operator, dims, "1,3|2", method=method, starts=starts)
        assert (solution.value, solution.starts) == (pytest.approx(best.value), count)
    assert spi.solve(states.w(4), (2,) * 4, method=method, starts="eigenvector").history[0] == pytest.approx(
        27 / 64
    )


def test_one_start_can_end_on_a_lower_peak():
    operator = np.diag([1.0, 0, 0, 0.8])
    assert spi.solve(operator, (2, 2), starts=[[[0.1, 1], [0.1, 1]]]).value == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "fast"}, "unknown"),
        ({"starts": 0}, "at least 1"),
        ({"starts": "best"}, "starts must be"),
        ({"starts": []}, "starts must be"),
        ({"starts": [[1, 0, 0, 1]]}, "entangled"),
        ({"starts": [[[1, 0, 0], [1, 0]]]}, "sizes 2, 2"),
        ({"seed": -1}, "seed"),
        ({"k": 3}, "k = 3"),
        ({"k": 2, "partition": "1|2"}, "Both"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_options_name_the_cause(options, cause):
    with pytest.raises(spi.InputError, match=cause):
        spi.solve(states.bell(), (2, 2), **options)


def test_starts_are_added_while_the_best_value_is_rare():
    easy = spi.solve(states.w(7), (2,) * 7)
    hard = max(
        (spi.solve(states.random_operator((2,) * 7, s), (2,) * 7) for s in range(80)), key=lambda s: s.starts
    )
    assert easy.stop_reason == hard.stop_reason == "recurred"
    assert hard.starts > easy.starts


@both_methods
@pytest.mark.parametrize(
    ("stop", "reason"), [({"time_limit": 0}, "time limit"), ({"cancel": lambda: True}, "cancelled")]
)
def test_an_interrupted_search_still_returns_a_value_that_its_vector_attains(method, stop, reason):
    operator, reports = states.random_operator((2,) * 5), []
    solution = spi.solve(operator, (2,) * 5, method=method, starts=10**6, progress=reports.append, **stop)
    assert (solution.stop_reason, solution.converged) == (reason, False)
    assert np.vdot(solution.vector, operator @ solution.vector).real == pytest.approx(solution.value)
    assert reports[-1].value == pytest.approx(solution.value)
