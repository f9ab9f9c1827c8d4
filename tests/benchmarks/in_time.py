"""Neighbours in time beside plain ones, and emerging hot spots beside Gi* on the same rows."""

import inputs
import numpy as np
import pandas as pd
from peers import Match, Side, _close


def earlier_sales(rows):
    days = np.random.default_rng(0).integers(0, 3_650, rows)
    frame = inputs.uniform(rows).assign(date=pd.Timestamp("2010") + pd.to_timedelta(days, unit="D"))
    xy = frame.get_coordinates().to_numpy()

    def agreement(ours, _):
        """Compare 200 rows with a search through all earlier ones."""
        matrix, same = ours.sw.weights.sparse, []
        for row in range(200):
            earlier = np.flatnonzero(days < days[row])
            nearest = earlier[np.argsort(np.hypot(*(xy[earlier] - xy[row]).T))[:10]]
            same.append(set(matrix[[row]].indices) == set(nearest))
        return np.mean(same)

    yield Match(
        f'`knn(10, time=, window="past")`, {rows:,} points',
        "our `knn(10)`",
        Side(frame.sw.detach, lambda gdf: gdf.sw.knn(10, time="date", window="past")),
        Side(frame.sw.detach, lambda gdf: gdf.sw.knn(10)),
        agreement,
    )


def emerging_hot_spots(places, steps=20):
    frame, rng = inputs.uniform(places), np.random.default_rng(0)
    years = [frame.assign(year=at, x=frame.x + rng.normal(size=places)) for at in range(steps)]
    panel = pd.concat(years, ignore_index=True).sw.knn(6, by="year")

    def agreement(ours, theirs):
        """At the first step, which has no earlier one, the two tests have the same z."""
        return _close(ours.z[:places], theirs.z[:places])

    yield Match(
        f"`emerging_hot_spots`, {places:,} places and {steps} steps",
        "our `getis_ord`",
        Side(panel.copy, lambda gdf: gdf.sw.emerging_hot_spots("x", "year")),
        Side(panel.copy, lambda gdf: gdf.sw.getis_ord("x", permutations=0, by=False)),
        agreement,
    )


def matches(rows=100_000):
    yield from earlier_sales(10 * rows)
    yield from emerging_hot_spots(rows)
