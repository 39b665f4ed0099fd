"""Arithmetic on arrays that several parts need."""

import numpy as np


def ratio(
    top: np.ndarray | float, bottom: np.ndarray | float, otherwise: float = 0.0
) -> np.ndarray:
    """``top / bottom``, or ``otherwise`` where ``bottom`` is not above 0."""
    top, bottom = np.asarray(top), np.asarray(bottom)
    out = np.full(np.broadcast(top, bottom).shape, otherwise, float)
    return np.divide(top, bottom, out=out, where=bottom > 0)
