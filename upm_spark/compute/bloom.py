"""Small sets of hashes as Bloom filters of one 64-bit integer, which Spark can unite with `bit_or`."""

import numpy as np
from pyspark.sql import Column
from pyspark.sql import functions as F

from upm_spark.compute.ragged import Array

# Each member sets this many bits, chosen by successive six-bit fields of its hash.
_BITS = 3


def filter_of(hashes: Column) -> Column:
    """The filter that holds one hash."""
    bits = (
        F.call_function("shiftleft", F.lit(1).cast("long"), _field(hashes, nth))
        for nth in range(_BITS)
    )
    mask = next(bits)
    for bit in bits:
        mask = mask.bitwiseOR(bit)
    return mask


def _field(hashes: Column, nth: int) -> Column:
    return F.shiftright(hashes, 6 * nth).bitwiseAND(63).cast("int")


def may_hold(filters: Array, hashes: Array) -> Array:
    """Whether each filter seems to hold the hash beside it. A crowded filter holds everything."""
    held = np.ones(len(filters), bool)
    for nth in range(_BITS):
        held &= (filters >> (hashes >> 6 * nth & 63) & 1).astype(bool)
    return held
