"""Separability power iteration, with proofs. The names in ``__all__`` are the public interface."""

from spi_core import states
from spi_core.errors import InputError

__all__ = [
    "InputError",
    "states",
]
