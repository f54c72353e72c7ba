"""Small sets of hashes as Bloom filters of one 64-bit integer, which `|` unites."""

import numpy as np

from upm_spark.compute.flags import has_flag
from upm_spark.compute.ragged import Array

# Each member sets this many bits, which suits filters of up to about fifteen members.
_BITS_PER_MEMBER = 3
# Successive fields of a member's hash choose those bits, each among the filter's 64.
_FIELD_BITS = 6
_FIELD_MASK = (1 << _FIELD_BITS) - 1
# In `may_be_among`. A larger table errs less often, but leaves the processor's cache.
_ROOM_PER_MEMBER = 4


def filter_of(hashes: Array) -> Array:
    """For each hash, the filter that holds it alone."""
    return np.asarray(np.bitwise_or.reduce([np.int64(1) << at for at in _positions(hashes)]))


def may_hold(filters: Array, hashes: Array) -> Array:
    """Whether each filter seems to hold the hash beside it. A crowded filter holds everything."""
    return np.asarray(np.logical_and.reduce([has_flag(filters, at) for at in _positions(hashes)]))


def may_be_among(hashes: Array, others: Array) -> Array:
    """Whether each hash is among the others, and for up to one in four of the rest too."""
    is_set = np.zeros(1 << (_ROOM_PER_MEMBER * len(others)).bit_length(), bool)
    last = hashes.dtype.type(len(is_set) - 1)
    is_set[others & last] = True
    return np.asarray(is_set.take(hashes & last))


def _positions(hashes: Array) -> list[Array]:
    return [(hashes >> (_FIELD_BITS * nth)) & _FIELD_MASK for nth in range(_BITS_PER_MEMBER)]
