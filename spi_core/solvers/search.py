"""``solve``: from the caller's operator and partition to the best product state found."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spi_core.budget import Budget, Cancel, Listener
from spi_core.errors import InputError, non_negative, whole_number
from spi_core.operators import Dims, as_operator
from spi_core.partition import Partition, PartitionLike, block_dims, resolve, to_blocks
from spi_core.solvers import multistart
from spi_core.solvers.cascade import TOLERANCE, Cascade
from spi_core.solvers.dense import DenseLandscape
from spi_core.solvers.landscape import Cycle
from spi_core.solvers.multistart import Ascent, Record
from spi_core.solvers.solution import Solution, StopReason
from spi_core.solvers.starts import Starts, StartsLike, choose_starts, random_factors

_BATCH_ENTRIES = 2**17
"""Operators are stacked until they hold about this many entries."""
_CASCADE_BATCH = 128


@dataclass(frozen=True, eq=False)
class Options:
    """The checked settings of a search."""

    method: str = "auto"
    starts: StartsLike = None
    seed: int = 0
    tolerance: float = TOLERANCE

    def __post_init__(self) -> None:
        if self.method not in ("auto", "spi"):
            raise InputError(f'The method {str(self.method)[:40]!r} is unknown. Choose "auto" or "spi".')
        whole_number(self.seed, "seed", least=0)
        non_negative(self.tolerance, "tolerance")


def solve(
    operator: Any,
    dims: Dims = None,
    partition: PartitionLike = None,
    *,
    k: int | None = None,
    method: str = "auto",
    starts: StartsLike = None,
    seed: int = 0,
    tolerance: float = TOLERANCE,
    time_limit: float | None = None,
    cancel: Cancel | None = None,
    progress: Listener | None = None,
) -> Solution:
    """Search for the largest ⟨L⟩ over product states. The value found is a LOWER bound on g_max.

    Args:
        operator: a Hermitian matrix at any scale, or a ket, which stands for its projector.
        dims: the local dimensions, party 1 first.
        partition: the blocks, such as ``"1,2|3"``. By default every party stands alone.
        k: in place of ``partition``, the best over all partitions into ``k`` blocks.
        method: ``"auto"`` for the tuned search, ``"spi"`` for the paper's cascade.
        starts: a number of random starts, ``"basis"``, ``"eigenvector"``, or a list of product vectors.
            By default random starts are added until the best value recurs.
        seed: the same input and seed give the same result.
        tolerance: the residual that counts as converged, relative to the spread of the eigenvalues.
        time_limit: seconds after which the best value so far is returned.
        cancel: polled often. Once it returns true, the best value so far is returned.
        progress: called with a :class:`Progress` now and then.
    """
    options, budget = Options(method, starts, seed, tolerance), Budget.start(time_limit, cancel, progress)
    matrix, dims = as_operator(operator, dims)
    return best_of(solve_each([matrix], dims, resolve(len(dims), partition, k), options, budget)[0], budget)


def solve_many(
    operators: Sequence[Any],
    dims: Dims = None,
    partition: PartitionLike = None,
    *,
    k: int | None = None,
    method: str = "auto",
    starts: StartsLike = None,
    seed: int = 0,
    tolerance: float = TOLERANCE,
    time_limit: float | None = None,
    cancel: Cancel | None = None,
    progress: Listener | None = None,
) -> list[Solution]:
    """:func:`solve` for several operators on the same parties, which share their matrix products."""
    options, budget = Options(method, starts, seed, tolerance), Budget.start(time_limit, cancel, progress)
    matrices = []
    for operator in operators:
        matrix, dims = as_operator(operator, dims)
        matrices.append(matrix)
    if dims is None or not matrices:
        return []
    found = solve_each(matrices, tuple(dims), resolve(len(dims), partition, k), options, budget)
    return [best_of(solutions, budget) for solutions in found]


def best_of(solutions: Sequence[Solution], budget: Budget) -> Solution:
    """The highest of one operator's solutions for several partitions."""
    best = max(solutions, key=lambda solution: solution.value)
    return replace(best, stop_reason=StopReason.interrupted(budget)) if budget.spent else best


def solve_each(
    matrices: Sequence[np.ndarray],
    dims: tuple[int, ...],
    partitions: Sequence[Partition],
    options: Options,
    budget: Budget,
) -> list[list[Solution]]:
    """For each checked matrix, a solution per partition. A spent budget leaves each at least one."""
    found: list[list[Solution]] = [[] for _ in matrices]
    batches = list(_batches(len(matrices), dims, partitions, options))
    inner = budget if len(batches) == 1 else replace(budget, progress=None)
    for number, batch in enumerate(batches, 1):
        if budget.spent and all(found[index] for index, _ in batch):
            continue
        grouped = [to_blocks(matrices[index], dims, partition) for index, partition in batch]
        stack = grouped[0][None] if len(batch) == 1 else np.array(grouped)
        landscape = DenseLandscape(stack, block_dims(dims, batch[0][1]))
        records = _records(landscape, dims, batch[0][1], options, inner)
        for (index, partition), record, shift, scale in zip(
            batch, records, landscape.shift, landscape.scale, strict=True
        ):
            found[index].append(record.solution(shift, scale, dims, partition, options.tolerance))
        if len(batches) > 1:
            budget.report("searching", number / len(batches), max(each.value for each in found[0]))
    return found


def _batches(
    count: int, dims: tuple[int, ...], partitions: Sequence[Partition], options: Options
) -> Iterator[list[tuple[int, Partition]]]:
    """Pairs of an operator's index and a partition, grouped where they can climb as one stack."""
    alike: dict[tuple[int, ...], list[tuple[int, Partition]]] = defaultdict(list)
    for partition in partitions:
        alike[block_dims(dims, partition)] += [(index, partition) for index in range(count)]
    for blocks, pairs in alike.items():
        stackable = options.method == "auto" and len(blocks) > 1 and isinstance(options.starts, int | None)
        size = max(1, _BATCH_ENTRIES // math.prod(dims) ** 2) if stackable else 1
        for first in range(0, len(pairs), size):
            yield pairs[first : first + size]


def starts_for(
    landscape: DenseLandscape,
    dims: tuple[int, ...],
    partition: Partition,
    spec: StartsLike,
    rng: np.random.Generator,
) -> Starts | None:
    """The starts that ``spec`` asks for on a landscape of one operator."""
    return choose_starts(spec, dims, partition, rng, lambda: _dominant_eigenvector(landscape))


def _records(
    landscape: DenseLandscape, dims: tuple[int, ...], partition: Partition, options: Options, budget: Budget
) -> list[Record]:
    rng = np.random.default_rng(options.seed)
    starts = starts_for(landscape, dims, partition, options.starts, rng)
    if options.method == "spi":
        return [_run_cascade(landscape, starts, rng, options.tolerance, budget)]
    if len(partition) > 1:
        return multistart.search(landscape, starts, rng, options.tolerance, budget)
    factors, only = [_dominant_eigenvector(landscape)[None]], np.zeros(1, int)
    record = Record(starts=1)
    ascent = Ascent([Cycle(only, factors, *landscape.measure(factors, only))], budget)
    ascent.submit(record, slice(0, 1), np.ones(1), np.empty((1, 0)))
    return [record]


def _run_cascade(
    landscape: DenseLandscape,
    starts: Starts | None,
    rng: np.random.Generator,
    tolerance: float,
    budget: Budget,
) -> Record:
    total = starts.count if starts else min(landscape.effort.first_batch, _CASCADE_BATCH)
    cascade, record = Cascade(landscape), Record()
    while record.starts < total:
        size = min(_CASCADE_BATCH, total - record.starts)
        factors = starts.batch(record.starts, size) if starts else random_factors(landscape.dims, size, rng)
        ascent = Ascent(cascade.cycles(factors, tolerance), budget)
        ascent.submit(record, slice(0, size), np.ones(size), np.empty((size, 0)))
        record.starts += size
        best = float(landscape.shift[0] + landscape.scale[0] * record.value)
        budget.report("searching", record.starts / total, best)
        if budget.spent:
            record.stop_reason = StopReason.interrupted(budget)
            break
    return record


def _dominant_eigenvector(landscape: DenseLandscape) -> np.ndarray:
    matrix = landscape.normalised_matrix()
    if len(matrix) <= 512 or not matrix.any():
        return np.linalg.eigh(matrix)[1][:, -1]
    from scipy.sparse.linalg import eigsh

    guess = np.random.default_rng(0).standard_normal(len(matrix))
    return eigsh(matrix, 1, which="LA", v0=guess)[1][:, 0]
