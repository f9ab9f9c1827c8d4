"""The other local tests beside esda's."""

from functools import cache

import esda
import inputs
import numpy as np
from libpysal.weights import WSP
from peers import Match, Side
from scipy.sparse import csr_matrix


def _same_statistic(ours, theirs):
    return np.isclose(ours.statistic, theirs).mean()


def with_columns(frame):
    """Two more columns of numbers, and two of true and false."""
    noise = np.random.default_rng(2).normal(size=(2, len(frame)))
    y, v = frame.x + noise[0], frame.x + noise[1]
    return frame.assign(y=y, v=v, high=frame.x > 0.5, low=y < -0.5)


def _against_esda(rows):
    built = cache(lambda: with_columns(inputs.uniform(rows)).sw.knn(6))

    @cache
    def theirs():
        weights = WSP(csr_matrix(built().sw.weights.sparse)).to_W(silence_warnings=True)
        numbers = built()[["x", "y", "v"]].to_numpy().T
        return weights, *numbers, *built()[["high", "low"]].to_numpy(int).T

    lean = {"keep_simulations": False}
    calls = {
        "local_moran('x', other='y', permutations=999)": lambda w, x, y, *_: (
            esda.Moran_Local_BV(x, y, w, **lean).Is
        ),
        "local_geary(['x', 'y', 'v'], joint=True)": lambda w, x, y, v, *_: (
            esda.Geary_Local_MV(w).fit([x, y, v]).localG * (rows - 1) / rows
        ),
        "local_join_counts('high')": lambda w, *columns: (
            esda.Join_Counts_Local(w, **lean).fit(columns[3]).LJC
        ),
    }
    for text, call in calls.items():
        ours = Side(built, eval(f"lambda gdf: gdf.sw.{text}"))
        peer = Side(theirs, lambda given, call=call: call(*given))
        yield Match(f"`{text}`, {rows:,} points", "esda", ours, peer, _same_statistic)


def matches(rows=100_000):
    yield from _against_esda(rows // 5)
