"""What pandas 3 changes for a kernel: its text is in Arrow arrays, with NaN for null."""

import pandas as pd
import pyarrow as pa
import pytest

from tests.support import frame
from upm_spark.compute.groups import Bounds, batches_of_pieces, kernel_results
from upm_spark.upm.lexicon import with_tokens


def test_a_null_title_has_no_tokens(spark):
    offers = frame(spark, [("1", None, "a"), ("2", "Acme drill", "a")]).coalesce(1)
    assert {row.id: row.tokens for row in with_tokens(offers).collect()} == {"1": [], "2": ["acme", "drill"]}


@pytest.mark.parametrize("last", ["b", None])
def test_text_from_several_batches_leaves_a_kernel_as_one_array(last):
    batches = [pd.DataFrame({"key": [1, 1], "text": ["a", text]}) for text in ("a", last)]
    (result,) = kernel_results(lambda rows: rows, batches_of_pieces(batches, "key", Bounds(10, 10)))
    # As PySpark converts it.
    sent = pa.RecordBatch.from_arrays([pa.Array.from_pandas(result["text"], type=pa.string())], ["text"])
    assert sent["text"].to_pylist() == ["a", "a", "a", last]
