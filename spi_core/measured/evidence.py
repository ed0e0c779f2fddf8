"""What a statistical test hands to the verdict."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

SMALLEST_P_VALUE = 1e-300


@dataclass(frozen=True, eq=False)
class Evidence:
    """The ``coefficients`` μ of L = Σ μ_k M_k, and the ``p_value`` for any upper bound on its g_max.

    The p-value never falls when the bound rises, so a bound that was cut short costs power and not validity.
    """

    coefficients: np.ndarray
    p_value: Callable[[float], float]
