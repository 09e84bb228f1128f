"""What is assumed about a patch before the data are seen. None of it rules a patch out."""

import numpy as np

# The best of N independent fields reaches z² = 2 ln N in noise. Neighbours are alike, so fewer count.
_PRICE_OVER_LOG_COUNT = 1.5
_AROUND_TARGET_MM = 20.0  # a coil's field and a template's error
_AT_TARGET = 0.5  # of the price; the search there is among some √N patches


def prices(count: int, from_target: np.ndarray | float = np.inf) -> np.ndarray:
    """1.5 ln N (1 - ½ exp(-d² / (20 mm)²)) for each of N patches, at the distances d from the target.

    The price pays for having searched the whole cortex. Under the coil there is less to search, so of two
    patches that explain a pattern about equally well, the one there is preferred.
    """
    nearness = np.exp(-np.square(from_target / _AROUND_TARGET_MM))
    return np.full(count, _PRICE_OVER_LOG_COUNT * np.log(count)) * (1 - (1 - _AT_TARGET) * nearness)


def visibility(fields: np.ndarray) -> np.ndarray:
    """|field|⁴ for each column, with a mean of 1: a weight against patches that are deep or cancel themselves.

    Such a patch needs a large current for a small field, and on real data it is mostly fitted to error.
    """
    weights = np.square(np.sum(np.square(fields / np.abs(fields).max()), axis=0))
    return weights / weights.mean()
