"""The token lexicon and the forward index."""

from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.functions import pandas_udf

from upm_spark.compute.groups import Bounds, map_groups
from upm_spark.compute.neighbours import unit_vectors
from upm_spark.compute.ragged import Array, Ragged, records, starts_run
from upm_spark.text.paper import TokenType, analyse

TOKEN = np.dtype([("id", "<i8"), ("frequency", "<i8"), ("offset", "<i2"), ("type", "i1")])
_TITLES = (
    "offer long, scope long, vendor_key long, token_records binary, vector binary, weight double"
)
# No title has this many tokens, so none is cut into pieces.
_TITLE_BOUNDS = Bounds(piece=100_000, batch=200_000)
# Gives a direction to a title whose every token is in every title.
_LEAST_IDF = 1e-6
# Rounded, so that titles with the same weight tie whatever the order of the sum.
_WEIGHT_DECIMALS = 9
_AS_DIGITS = bytes.maketrans(bytes(range(10)), b"0123456789")


def with_tokens(offers: DataFrame) -> DataFrame:
    """Takes: `title`. Adds: its `tokens`, and their `types` as a string of digits."""

    @pandas_udf("words string, types string")  # type: ignore[call-overload, untyped-decorator]
    def analysed(titles: pd.Series) -> pd.DataFrame:
        typed = [analyse(title) for title in titles.fillna("").tolist()]
        words = [" ".join(tokens) for tokens in typed]
        types = [bytes(tokens.values()).translate(_AS_DIGITS).decode() for tokens in typed]
        return pd.DataFrame({"words": words, "types": types}, dtype=object)

    words = F.col("analysed.words")
    tokens = F.when(words != "", F.split(words, " ")).otherwise(F.array())
    return offers.withColumn("analysed", analysed("title")).select(
        *offers.columns, tokens.alias("tokens"), F.col("analysed.types").alias("types")
    )


def token_ids() -> Column:
    """The `tokens` as hashes."""
    return F.transform("tokens", lambda token: F.xxhash64(token))


def _occurrences(offers: DataFrame) -> DataFrame:
    return offers.select(
        "offer", "scope", "vendor_key", "types", F.posexplode("tokens").alias("offset", "token")
    )


def build_lexicon(offers: DataFrame) -> DataFrame:
    """Count the tokens.

    Takes: `offer`, `scope`, `vendor_key`, `tokens` and `types`.
    Gives: one row per `token`, with its `id`, its `frequency` f_w, and the `type` s_w that most
    titles give it.
    """
    given = F.col("types").substr(F.col("offset") + 1, F.lit(1))
    votes = F.array(*(F.count_if(given == str(int(kind))) for kind in TokenType))
    return (
        _occurrences(offers)
        .groupBy("token")
        .agg(F.count("*").alias("frequency"), votes.alias("votes"))
        .select(
            "token",
            F.xxhash64("token").alias("id"),
            "frequency",
            F.expr("array_position(votes, array_max(votes))").cast("int").alias("type"),
        )
    )


def build_forward_index(offers: DataFrame, lexicon: DataFrame, title_count: int) -> DataFrame:
    """Look each title's tokens up in the lexicon.

    Takes: `offer`, `scope`, `vendor_key`, `tokens` and `types`.
    Gives: one row per `offer`, with `scope`, `vendor_key`, its `token_records`, its IDF `vector`,
    and S¹ = Σ idf of Algorithm 3 as `weight`.
    """
    occurrences = (
        _occurrences(offers)
        .join(lexicon, "token", "inner")
        .select("offer", "scope", "vendor_key", "offset", "id", "frequency", "type")
    )
    kernel = partial(pack_titles, title_count=title_count)
    return map_groups(occurrences, "offer", ["id"], _TITLE_BOUNDS, kernel, _TITLES)


def idf(frequency: Array, title_count: int) -> Array:
    """The inverse document frequency, from the number of titles that have each token."""
    return np.asarray(np.log(np.maximum(title_count / frequency, 1)))


def pack_titles(occurrences: pd.DataFrame, title_count: int) -> pd.DataFrame:
    """From one row per offer and token, with an offer to each `piece`, the forward index's rows."""
    piece = occurrences["piece"].to_numpy()
    values = records(TOKEN, **{name: occurrences[name].to_numpy() for name in TOKEN.names or ()})
    tokens = Ragged.of_rows(values, piece, piece[-1] + 1)
    idfs = idf(values["frequency"], title_count)
    vectors = unit_vectors(tokens.with_values(values["id"]), np.maximum(idfs, _LEAST_IDF))
    return occurrences.loc[starts_run(piece), ["offer", "scope", "vendor_key"]].assign(
        token_records=tokens.pack(),
        vector=vectors.pack(),
        weight=np.round(tokens.sums(idfs), _WEIGHT_DECIMALS),
    )
