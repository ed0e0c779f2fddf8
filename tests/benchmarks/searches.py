"""The search for g_max beside its peers, on the paper's random operators."""

import statistics
import time
from dataclasses import dataclass, field

import spi_core as spi
from spi_core.solvers.compiled import MAX_SIZE
from tests.benchmarks import peers
from tests.benchmarks.reporting import duration, ratio, timed

SIZES = [(d, d) for d in range(2, 17)] + [(2,) * qubits for qubits in range(3, 14)]
TOLERANCE = {"auto": 1e-9, "compiled": 1e-9}
"""How close to the best known value a run must come. For the peers it is 1e-6."""
LIBRARIES = ("numqi", "toqito", "pymanopt")


@dataclass
class Cell:
    """One method at one size: for each operator tried, the seconds, the restarts and whether it arrived."""

    runs: list = field(default_factory=list)

    @property
    def reached(self):
        return [run for run in self.runs if run[2]]

    @property
    def first_hit(self):
        """The mean time of a run that is stopped as soon as it reaches the best known value."""
        return statistics.fmean(seconds for seconds, _, _ in self.reached or self.runs)

    @property
    def seconds(self):
        """The time of the fewest restarts that serve every operator reached. A user cannot do with fewer."""
        if not self.reached:
            return self.first_hit
        seconds, restarts, _ = zip(*self.reached, strict=True)
        return sum(seconds) / sum(restarts) * max(restarts)

    def __str__(self):
        if not self.runs:
            return "–"
        return (
            f"{'' if self.reached else '> '}{duration(self.seconds)} ({len(self.reached)}/{len(self.runs)})"
        )


def chase(peer, matrix, dims, goal, cap):
    started = time.process_time()
    for restarts, value in enumerate(peer(matrix, dims, goal, started + cap), 1):
        seconds = time.process_time() - started
        if value >= goal or seconds > cap:
            return seconds, restarts, value


def measure(dims, names, operators, cap, compiled):
    """A cell for each method. A peer gets no further operator once it has used twice the cap."""
    cells, values, size = {name: Cell() for name in ("auto", "compiled", *names)}, [], len(dims)
    for seed in range(operators if size < 9 else {9: 10, 10: 5, 11: 2}.get(size, 1)):
        matrix = spi.states.random_operator(dims, seed)
        seconds, found = timed(spi.solve, matrix, dims, time_limit=None if size < 13 else 20 * cap)
        known = found.value
        if size < 12:
            known = max(known, spi.solve(matrix, dims, starts=4 * found.starts + 512, seed=1).value)
        runs = {"auto": (seconds, 1, found.value)}
        if compiled and len(matrix) <= MAX_SIZE:
            seconds, other = timed(spi.solve, matrix, dims, compiled=True)
            runs["compiled"] = seconds, 1, other.value
        for name in names:
            if sum(run[0] for each in values if (run := each[1].get(name))) < 2 * cap:
                goal = known * (1 - TOLERANCE.get(name, 1e-6))
                runs[name] = chase(peers.PEERS[name], matrix, dims, goal, cap)
        values.append((max(known, *(run[2] for run in runs.values())), runs))
    for known, runs in values:
        for name, (seconds, restarts, value) in runs.items():
            cells[name].runs.append((seconds, restarts, value >= known * (1 - TOLERANCE.get(name, 1e-6))))
    return cells, found


def name_of(dims):
    return f"{dims[0]}×{dims[1]}" if len(dims) == 2 else f"{len(dims)} qubits"


def _lead(cells, names, measure="seconds"):
    """Our lead, without and with the kernels, over the quickest of these peers that arrived."""
    tried = [cells[name] for name in names if name in cells]
    if not tried:
        return "–"
    arrived = [cell for cell in tried if cell.reached]
    theirs = min(getattr(cell, measure) for cell in arrived or tried)
    ours = [cells[name].seconds for name in ("auto", "compiled") if cells[name].runs]
    if not arrived and theirs < ours[0]:  # the peers had less time than we took
        return "–"
    return "> " * (not arrived) + ", ".join(ratio(theirs / seconds) for seconds in ours)


def rows(sizes=SIZES, operators=20, cap=30.0, compiled=True):
    """The header, and a row for each size. A peer that fails at two sizes running sits out the rest."""
    present = [name for name in peers.PEERS if peers.installed(name)]
    yield [
        "Size",
        "auto",
        "compiled",
        *peers.PEERS,
        "Lead on pymoo",
        "Lead on libraries",
        "On their first hit",
    ]
    measure((2, 2), present, 1, cap, compiled)  # so that no import is timed
    failures = {}
    for dims in sizes:
        pair = len(dims) == 2
        names = [name for name in present if failures.get((name, pair), 0) < 2 and (pair or name != "toqito")]
        cells, found = measure(dims, names, operators, cap, compiled)
        for name in names:
            failures[name, pair] = 0 if cells[name].reached else failures.get((name, pair), 0) + 1
        shown = [str(cells.get(name, Cell())) for name in ("auto", "compiled", *peers.PEERS)]
        if len(dims) >= 12:  # nothing else comes near, so there is no better value to hold it against
            shown[0] = f"{duration(cells['auto'].seconds)} ({found.hits} of {found.starts} starts)"
        leads = _lead(cells, ["pymoo"]), _lead(cells, LIBRARIES), _lead(cells, LIBRARIES, "first_hit")
        yield [name_of(dims), *shown, *leads]
