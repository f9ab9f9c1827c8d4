"""The table of links of a Dask frame."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from geospatw._support._typing import Ints
from geospatw.builders._distance import own_weight
from geospatw.dask import _attached
from geospatw.dask._base import DaskBase, mirrored
from geospatw.dask.halo._padding import Padded, Spans, pad, target_spans
from geospatw.dask.halo._plan import Plan
from geospatw.dask.halo._rule import inside
from geospatw.dask.tasks._stages import Cached, PerPartition, TaskGraph, lazy_table
from geospatw.geometry._space import Space
from geospatw.weights import _sparse


class DaskLinks(DaskBase):
    """The table of links on a Dask frame."""

    @mirrored("lag")
    def links(self, lag: int) -> Any:
        """A table of who neighbours whom, with each link's weight and length.

        Returns
        -------
        Dask DataFrame
            Lazy, with the labels ``focal`` and ``neighbor``, the raw ``weight`` and the
            ``distance``. Each partition holds the links that start in that partition of the frame.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, 4, 8]), 2)
        >>> cells.sw.queen().sw.links().compute()["neighbor"].tolist()
        [1, 0, 2, 1, 3, 2]
        """
        _attached.pass_on(self._frame)
        # Dask hashes the arguments of a table's tasks, so leave the large cache of links out of the
        # plan. The tasks rebuild the links.
        plan, meta = replace(self._plan(), cached=Cached([])), self._dry_run().links()
        # The meta has no rows, so compute the kernel's self-weight from the recipe.
        if plan.empty_graph.kind == "kernel" and plan.n:
            given = plan.recipe.arguments
            meta.attrs["weights_diagonal"] = own_weight(given["function"], given["diagonal"])
        space = plan.reader.space(self._frame._meta)
        return lazy_table(self._frame, partial(_stages, plan, space, meta), meta)


def _stages(plan: Plan, space: Space, meta: pd.DataFrame, tasks: TaskGraph) -> PerPartition:
    """Add tasks in which each partition fetches its halo's labels and tabulates its links."""
    padded = pad(tasks, plan, plan.reader.coordinates)
    requests = tasks.each(_requests, padded, PerPartition(range(len(padded))), target_spans(plan))
    answers = tasks.each(_responses, padded, tasks.deliver(requests, plan.pairs))
    halos = tasks.deliver(answers, [(holder, asker) for asker, holder in plan.pairs])
    return tasks.each(_table, padded, halos, space, meta)


def _requests(padded: Padded, asker: int, spans: Spans) -> dict[int, tuple[int, Ints]]:
    """Return ``(asker, ids)`` for each partition in ``spans``: the row ids to ask it for."""
    return {holder: (asker, padded.ids[inside(padded.ids, span)]) for holder, span in spans.items()}


def _own_labels(padded: Padded) -> pd.Series:
    return pd.Series(padded.labels.to_flat_index(), padded.ids[padded.own])


def _responses(padded: Padded, requests: list[tuple[int, Ints]]) -> dict[int, pd.Series]:
    """Return the labels of the requested ids, keyed by the partition that asked."""
    labels = _own_labels(padded)
    return {asker: labels.loc[ids] for asker, ids in requests}


def _table(padded: Padded, halo: list[pd.Series], like: Space, meta: pd.DataFrame) -> pd.DataFrame:
    """Return the links of a partition's own rows, with distances in the metric of ``like``."""
    labels = pd.concat([_own_labels(padded), *filter(len, halo)]).loc[padded.ids].array
    space = Space(padded.values, like.metric, padded.ids, None, like.unit, like.radius)
    matrix = padded.graph.matrix
    focal, neighbor = _sparse.link_rows(matrix), matrix.indices
    columns = labels[focal], labels[neighbor], matrix.data, space.along(focal, neighbor)
    table = pd.DataFrame(dict(zip(meta.columns, columns, strict=True)))
    table.attrs = meta.attrs
    return table
