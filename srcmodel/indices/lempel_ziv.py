"""Count the phrases of a binary matrix (Lempel and Ziv 1976, IEEE Transactions on Information Theory 22, 75).

A suffix automaton (Blumer et al. 1985, Theoretical Computer Science 40, 31) makes the time linear in its size.
"""

import numpy as np
from numpy.typing import ArrayLike

from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.threads import compiled

MOST_CELLS = 100_000_000


@checks_types
def lempel_ziv(matrix: ArrayLike, sort: bool = True) -> int:
    """Count the Lempel-Ziv phrases of a binary matrix.

    The count follows Casali et al. 2013. Each column is read from the top. A phrase grows while it occurs
    inside an earlier column or starts earlier in this one; the bit that makes it new ends it. A phrase that
    the column's end cuts short is not counted, and one is added at the very end.

    Parameters
    ----------
    matrix : array_like
        Sources x samples, holding only 0 and 1 or booleans. It may have up to 100 million entries.
    sort : bool, default True
        Whether to order the rows by their sums first, ascending. Rows with equal sums keep their order.

    Returns
    -------
    int
        The number of phrases. ``response_complexity`` normalises it.

    Examples
    --------
    >>> import numpy as np, srcmodel
    >>> column = np.array([[int(bit)] for bit in "0001101001000101"])  # simulated
    >>> srcmodel.lempel_ziv(column, sort=False)  # 0, 001, 10, 100, 1000, and one for the end
    6
    >>> srcmodel.lempel_ziv(np.tile(column, 50), sort=False)  # repeating it adds nothing
    6
    """
    return int(phrase_counts(as_binary(matrix), sort)[-1])


def as_binary(matrix: ArrayLike) -> np.ndarray:
    values = np.asarray(matrix)
    if values.ndim != 2 or not values.size:
        raise InputError(f"Expected a matrix of sources x samples, not an array of shape {values.shape}.")
    if values.size > MOST_CELLS:
        raise InputError(
            f"The matrix has {values.size:,} cells; the limit is {MOST_CELLS:,}. Resample or crop."
        )
    if values.dtype != bool and not ((values == 0) | (values == 1)).all():
        raise InputError("The matrix must hold only 0 and 1. Threshold it first.")
    return values.astype(bool, copy=False)


def phrase_counts(binary: np.ndarray, sort: bool = True) -> np.ndarray:
    """For each column, return the count that the matrix would have if it ended there."""
    if sort:
        binary = binary[np.argsort(binary.sum(axis=1), kind="stable")]
    # Rows of this table that stay untouched cost no memory.
    states, counts = np.empty((2 * binary.size + 2, 4), np.int32), np.empty(binary.shape[1], np.int64)
    states[0] = -1, -1, -1, 0
    _count(np.ascontiguousarray(binary.T).view(np.uint8), states, counts)
    return counts


# A state of the suffix automaton is a row: its successors on 0 and 1, its suffix link, its longest length.
_LINK, _LENGTH = 2, 3


@compiled
def _count(columns: np.ndarray, states: np.ndarray, counts: np.ndarray) -> None:
    """One automaton holds every substring of the columns read so far, the current one included."""
    n_states, count = 1, 1
    for index in range(len(columns)):
        last = phrase = length = 0
        for row in range(columns.shape[1]):
            bit = columns[index, row]
            phrase, length = states[phrase, bit], length + 1
            if phrase < 0:
                count, phrase, length = count + 1, 0, 0
            last, n_states = _extend(states, n_states, last, bit)
            if length and states[states[phrase, _LINK], _LENGTH] >= length:  # the phrase's state was split
                phrase = states[phrase, _LINK]
        counts[index] = count


@compiled(inline="always")
def _extend(states: np.ndarray, n_states: int, last: int, bit: int) -> tuple[int, int]:
    """Append a bit to the text that ends in state `last`. Returns the new end and number of states."""
    state, new, target = last, -1, 0
    if states[last, bit] < 0:
        new, n_states = n_states, n_states + 1
        states[new, 0] = states[new, 1] = -1
        states[new, _LENGTH] = states[last, _LENGTH] + 1
        while state >= 0 and states[state, bit] < 0:
            states[state, bit] = new
            state = states[state, _LINK]
    if state >= 0:
        target = states[state, bit]
        if states[target, _LENGTH] != states[state, _LENGTH] + 1:
            clone, n_states = n_states, n_states + 1
            for field in range(_LENGTH):
                states[clone, field] = states[target, field]
            states[clone, _LENGTH], states[target, _LINK] = states[state, _LENGTH] + 1, clone
            while state >= 0 and states[state, bit] == target:
                states[state, bit] = clone
                state = states[state, _LINK]
            target = clone
    if new >= 0:
        states[new, _LINK] = target
    return target if new < 0 else new, n_states
