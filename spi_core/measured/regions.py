"""The test for values with errors: does a confidence region for all the true values miss the separable set?

The region holds for every μ at once, so μ may be chosen from the data. Errors are taken to be normal.
Observables of one class cannot come from the same shots, so their squared pulls add up to a χ² variable.
Classes may be correlated in any way, and share the allowed chance of error equally. With radii r_c, the true
value of Σ μ_k M_k is then within Σ_c r_c·‖μ·error‖_c of the measured one.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from spi_core.budget import Budget
from spi_core.measured.evidence import SMALLEST_P_VALUE, Evidence
from spi_core.measured.hull import Hull
from spi_core.measured.observables import Observables
from spi_core.proofs.ladder import Question

_DESIGN_LEVEL = 0.0013
"""The level for which μ is tuned. The p-value is valid at every level."""
_ROUNDS = 60


class Region:
    """The confidence regions around ``values``. ``classes`` numbers the class of each value from 0."""

    def __init__(self, values: np.ndarray, errors: np.ndarray, classes: np.ndarray) -> None:
        self.values, self.errors, self.classes = values, errors, classes
        self._sizes = np.bincount(classes)

    def radii(self, level: float) -> np.ndarray:
        """The radii that miss the true values with a chance of at most ``level``."""
        return np.sqrt(chdtri(self._sizes, level / len(self._sizes)))

    def spreads(self, coefficients: np.ndarray) -> np.ndarray:
        """The standard error of each class's part of Σ μ_k·value_k."""
        return np.sqrt(np.bincount(self.classes, (coefficients * self.errors) ** 2))

    def p_value(self, coefficients: np.ndarray, upper: float) -> float:
        """The lowest level whose region lies wholly above the bound."""
        margin, spreads = float(coefficients @ self.values) - upper, self.spreads(coefficients)

        def clearance(logarithm: float) -> float:
            return margin - float(self.radii(math.exp(logarithm)) @ spreads)

        if clearance(0.0) <= 0:
            return 1.0
        if clearance(math.log(SMALLEST_P_VALUE)) >= 0:
            return SMALLEST_P_VALUE
        return min(1.0, math.exp(brentq(clearance, math.log(SMALLEST_P_VALUE), 0.0, xtol=1e-9) + 1e-8))


def separate(region: Region, observables: Observables, question: Question, budget: Budget) -> Evidence:
    """Choose μ for the largest margin in units of Σ_c r_c·‖μ·error‖_c.

    That sum squared is the least Σ_c r_c²‖μ·error‖²_c / w_c over shares w that add up to 1. For fixed shares
    the best μ points from the nearest separable prediction to the data, so the two are improved in turn.
    """
    hull = Hull(observables, question, np.random.default_rng(question.seed))
    radii = region.radii(_DESIGN_LEVEL)
    shares = np.full(len(radii), 1 / len(radii))
    best, chosen = -math.inf, np.zeros(len(observables))
    for number in range(_ROUNDS):
        precisions = (shares / radii**2)[region.classes] / region.errors**2
        gaps = region.values - hull.nearest(region.values, precisions)
        coefficients = precisions * gaps
        # No μ scores more than the least scale of the region that reaches this separable point.
        ceiling = float((region.spreads(gaps / region.errors**2) / radii).max())
        if ceiling < 1e-6:
            break
        hull.extend(coefficients, budget)
        widths = radii * region.spreads(coefficients)
        score = float(coefficients @ region.values - (coefficients @ hull.columns).max()) / widths.sum()
        if score > best:
            best, chosen = score, coefficients
        budget.report("choosing the witness", number / _ROUNDS)
        if best > 0.99 * ceiling or ceiling < 0.05 or budget.spent:
            break
        shares = np.maximum(widths / widths.sum(), 1e-4)
    return Evidence(chosen, lambda upper: region.p_value(chosen, upper))
