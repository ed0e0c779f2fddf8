"""``schmidt_bound`` beside toqito's ``sk_operator_norm``, on random positive operators. Needs the peers.

python -m tests.benchmarks.schmidt [--operators N]
"""

import argparse
import math
import statistics
import warnings

import numpy as np
from toqito.matrix_props import sk_operator_norm

import spi_core as spi
from tests import truth
from tests.benchmarks.reporting import timed

CASES = [((3, 3), 2), ((3, 4), 2), ((4, 4), 2), ((4, 4), 3), ((5, 5), 2)]
SLACK = 1e-9


def compare(dims, rank, seed):
    """For a positive operator, the S(k) norm is the largest ⟨L⟩ at Schmidt rank k."""
    operator = truth.random_state(math.prod(dims), math.prod(dims), np.random.default_rng(seed))
    our_seconds, ours = timed(spi.schmidt_bound, operator, dims, rank=rank)
    np.random.seed(seed)  # noqa: NPY002 (toqito draws its starts from the global generator)
    with warnings.catch_warnings(action="ignore"):
        peer_seconds, (lower, upper) = timed(sk_operator_norm, operator, rank, list(dims))
    assert spi.verify(ours.certificate) and lower <= ours.upper * (1 + SLACK)
    return {
        "our gap": ours.upper / ours.lower - 1,
        "toqito gap": upper / lower - 1,
        "our seconds": our_seconds,
        "toqito seconds": peer_seconds,
        "toqito found less": bool(lower < ours.lower * (1 - 1e-6)),
        "toqito found more": bool(lower > ours.lower * (1 + 1e-6)),
        "toqito's upper is too low": bool(upper < ours.lower * (1 - SLACK)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--operators", type=int, default=5, metavar="N", help="for each case (default: 5)")
    count = parser.parse_args().operators
    for dims, rank in CASES:
        runs = [compare(dims, rank, seed) for seed in range(count)]
        cells = []
        for name, first in runs[0].items():
            column = [run[name] for run in runs]
            if isinstance(first, bool):
                cells.append(f"{name} {sum(column)} of {count}")
            else:
                cells.append(f"{name} {statistics.median(column):.2g} (at most {max(column):.2g})")
        print(f"{dims[0]}×{dims[1]}, rank {rank}: {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
