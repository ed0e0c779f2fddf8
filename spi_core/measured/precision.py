"""How far printed numbers may lie from those that were measured."""

from __future__ import annotations

from decimal import Decimal

import numpy as np


def rounding_errors(numbers: np.ndarray) -> np.ndarray:
    """Half a unit of each number's last place, for numbers of size about 1 that were printed alike.

    Trailing zeros are lost on reading, so the longest number tells the format. That may be a count of
    decimals or of significant digits, and each number gets the coarser of the two. Whole numbers count as
    having one decimal.
    """
    sizes = np.abs(np.asarray(numbers, float))
    # Twelve digits: sums such as 0.1 + 0.2 are short numbers too. So are those stored in single precision.
    single = (sizes < 1e30).all() and (sizes.astype(np.float32) == sizes).all()
    spelt = [
        Decimal(str(np.float32(size)) if single else f"{size:.12g}").normalize().as_tuple()
        for size in np.unique(sizes)
    ]
    decimals = max(1, *(-int(each.exponent) for each in spelt))
    digits = max(len(each.digits) for each in spelt)
    leading = np.where(sizes == 1, -1, np.floor(np.log10(np.maximum(sizes, 1e-300)) + 1e-12))
    return 0.5 * 10.0 ** np.maximum(-decimals, leading + 1 - digits)
