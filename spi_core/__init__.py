"""Separability power iteration, with proofs. The names in ``__all__`` are the public interface."""

from spi_core import states
from spi_core.budget import Progress
from spi_core.errors import InputError
from spi_core.partition import Partition, partitions
from spi_core.pauli import PauliSum
from spi_core.solvers.search import solve
from spi_core.solvers.solution import Solution

__all__ = [
    "InputError",
    "Partition",
    "PauliSum",
    "Progress",
    "Solution",
    "partitions",
    "solve",
    "states",
]
