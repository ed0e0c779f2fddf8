"""Measure Witness Lab beside its peers, on one thread, and print the tables of docs/benchmarks.md."""

import argparse
import importlib.metadata
import os
import platform
import warnings

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))

from tests.benchmarks import peers, searches, targets
from tests.benchmarks.reporting import print_table

LIBRARIES = ("numpy", "scipy", "numba", "pymoo", "numqi", "toqito", "pymanopt", "scs", "clarabel")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("--only", choices=("search", "tasks"), help="print just this table")
    parser.add_argument("--operators", type=int, default=20, help="random operators for each size")
    parser.add_argument("--cap", type=float, default=30, help="seconds that a peer has for one operator")
    parser.add_argument("--smoke", action="store_true", help="a run of seconds, whose times mean nothing")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", module="toqito|numqi|cvxpy")
    versions = [f"{name} {importlib.metadata.version(name)}" for name in LIBRARIES if peers.installed(name)]
    print(f"Python {platform.python_version()} on {platform.machine()}, with {', '.join(versions)}.")
    if missing := [name for name in LIBRARIES if not peers.installed(name)]:
        print(f"Left out: {', '.join(missing)}. Install them with: pip install -e '.[peers]'")
    print()
    if options.only != "tasks":
        settings = (
            ([(3, 3), (2, 2, 2)], 2, 5) if options.smoke else (searches.SIZES, options.operators, options.cap)
        )
        print_table(searches.rows(*settings, peers.installed("numba") and not options.smoke))
    if options.only != "search":
        print_table(targets.rows(options.smoke))


if __name__ == "__main__":
    main()
