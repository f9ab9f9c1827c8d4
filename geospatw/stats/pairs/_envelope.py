"""The permutation envelope of a semivariogram."""

from functools import partial

import numpy as np

from geospatw._support._arrays import divide
from geospatw._support._typing import Floats, Ints
from geospatw.builders._pairwise import DistanceClasses
from geospatw.geometry._tiles import Tiles
from geospatw.stats._permutation import Draws
from geospatw.stats._sample import demean_by_group
from geospatw.stats.pairs._directions import Directions
from geospatw.stats.pairs._variogram import classify
from geospatw.stats.pairs._walker import DistanceBlock, walk

#: Maximum number of permuted values, and of permutations, in one pass over the pairs.
_BATCH_VALUES, _MAX_SHUFFLES = 4_000_000, 1_000


def envelope(
    classes: DistanceClasses,
    values: Floats,
    directions: Directions | None,
    draws: Draws,
    pairs: Ints,
) -> Floats:
    """Return the bounds of the central 95% of shuffled semivariances, as 2 × directions × classes.

    The non-missing ``values`` are shuffled, within groups if ``classes`` has any. ``pairs`` holds
    the number of pairs in each direction and class.
    """
    space = classes.space
    points = np.argsort(space.ranks)  # makes the result independent of row order
    points = points[~np.isnan(values[space.rows[points]])]
    groups = np.zeros(len(points), dtype=int) if space.groups is None else space.groups[points]
    x = demean_by_group(values[space.rows[points]], groups)
    places = np.argsort(groups, kind="stable")
    tiles = Tiles(space.take(points, None if space.groups is None else groups))

    def work(table: Floats, block: DistanceBlock) -> tuple[slice, Floats]:
        """Return Σ (x_i − x_j)² as Σ x_i² + Σ x_j² − 2 Σ x_i x_j, for all shuffles at once."""
        by_direction, lags = classify(classes, tiles, block, directions)
        a, b, slots = table[block.a], table[block.b], classes.slots[lags]
        a_squared, b_squared = a * a, b * b
        sums = np.zeros((len(by_direction), len(slots), table.shape[1]))
        for direction, at in np.ndindex(sums.shape[:2]):
            links = (by_direction[direction] == slots[at]).astype(float)
            squares = links.sum(axis=1) @ a_squared + links.sum(axis=0) @ b_squared
            sums[direction, at] = squares - 2 * np.einsum("ij,ij->j", a, np.dot(links, b))
        return lags, sums

    totals = np.zeros((*pairs.shape, draws.count))
    for some in draws.blocks(min(_BATCH_VALUES / max(len(x), 1), _MAX_SHUFFLES)):
        rng, table = draws.generator(some), np.empty((len(x), some.stop - some.start))
        for shuffled in table.T:
            shuffled[places] = x[np.lexsort([rng.random(len(x)), groups])]
        for lags, sums in walk(tiles, classes.reach, partial(work, table[tiles.rows]), "Shuffles"):
            totals[:, lags, some] += sums
    # With the Weibull method, a further permutation exceeds each bound with probability 2.5%.
    return divide(
        np.quantile(totals.clip(min=0), [0.025, 0.975], axis=-1, method="weibull"), 2 * pairs
    )
