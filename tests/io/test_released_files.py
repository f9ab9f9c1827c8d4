"""Files that each release wrote, from the synthetic weights below. Never write them anew."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from exchange_cases import units

FILES = sorted(Path(__file__).parent.glob("version_*/[a-z]*"))
MATRIX = np.array(
    [[0, 0.5, 0, 2, 0], [0.25, 0, 1 / 3, 0, 0], [0, 1.5, 0, 0, 0], [4, 0, 3, 0, 0], [0, 0, 0, 0, 0]]
)


def test_every_format_is_there_with_and_without_ids():
    assert Counter(path.parent.name for path in FILES) == {"version_0_1": 16, "version_0_2": 19}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_reads_as_it_was_written(path):
    is_text = path.name.startswith("text")
    frame = units(["Zoë", "=A1", "b, c", "007", "e"] if is_text else [30, 10, 50, 20, 40])
    order = [0, 1, 2, 3, 4] if path.name.startswith("rows") else [4, 2, 0, 1, 3]
    options = {"kind": "valued"} if path.suffix == ".gwt" else {}
    options |= {"id": frame.columns[0]} if path.name == "ids_nlist.txt" else {}
    weights = frame.iloc[order].sw.read(path, **options)
    weights = weights.sw.weights
    is_list = path.suffix in (".gal", ".adj", ".txt")
    expected = MATRIX > 0 if is_list else MATRIX
    np.testing.assert_array_equal(weights.sparse.toarray(), expected[np.ix_(order, order)])
    assert weights.kind == (
        "binary" if is_list else "kernel" if path.suffix == ".kwt" else "valued"
    )
