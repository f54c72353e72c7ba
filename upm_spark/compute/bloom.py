"""Small sets of hashes as Bloom filters of one 64-bit integer, which `bit_or` can unite."""

from functools import reduce

import numpy as np
from pyspark.sql import Column
from pyspark.sql import functions as F

from upm_spark.compute.flags import has_flag
from upm_spark.compute.ragged import Array

# Each member sets this many bits, which suits filters of up to about fifteen members.
_BITS_PER_MEMBER = 3
# Successive fields of a member's hash choose those bits, each among the filter's 64.
_FIELD_BITS = 6
_FIELD_MASK = (1 << _FIELD_BITS) - 1


def filter_of(hashes: Column) -> Column:
    """The filter that holds one hash."""

    def bit(nth: int) -> Column:
        position = F.shiftright(hashes, _FIELD_BITS * nth).bitwiseAND(_FIELD_MASK).cast("int")
        return F.call_function("shiftleft", F.lit(1).cast("long"), position)

    return reduce(lambda mask, other: mask.bitwiseOR(other), map(bit, range(_BITS_PER_MEMBER)))


def may_hold(filters: Array, hashes: Array) -> Array:
    """Whether each filter seems to hold the hash beside it. A crowded filter holds everything."""
    held = np.ones(len(filters), bool)
    for nth in range(_BITS_PER_MEMBER):
        held &= has_flag(filters, (hashes >> (_FIELD_BITS * nth)) & _FIELD_MASK)
    return held
