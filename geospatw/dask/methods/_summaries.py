"""Summaries of the neighbours' values on a Dask frame."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals
from scipy.sparse import csr_array

from geospatw._support._typing import Column, Floats
from geospatw.accessor.variables._summaries import Summarised, SummaryOptions, warn_of_ties
from geospatw.dask._base import DaskBase, mirrored
from geospatw.dask._columns import Columns, labelled_like, resolve
from geospatw.dask.halo._padding import Padded, each_padded
from geospatw.dask.halo._plan import Plan
from geospatw.dask.tasks import _stages
from geospatw.dask.tasks._internals import Frame, Labelled
from geospatw.errors import InputError
from geospatw.frame import _columns
from geospatw.frame._groups import each_column
from geospatw.weights._graph import Graph


class DaskSummaries(DaskBase):
    """Summaries of the neighbours on a Dask frame."""

    @mirrored("column, func, diag, q, weighted, ties")
    def aggregate(self, column: Column, **options: Any) -> Any:
        """Summarise the values of each row's neighbours, as by their median or their mode.

        Missing values are left out. The call reads the frame to find the categories of "shares" or
        of text, and to count the ties of a mode unless ``ties`` is given.

        Returns
        -------
        Dask Series or Dask DataFrame
            Lazy. A list of columns, a list of summaries and "shares" each give a DataFrame.

        Examples
        --------
        >>> import dask_geopandas
        >>> cells = dask_geopandas.from_geopandas(geospatw.samples.line([1, 2, None, 8]), 2)
        >>> cells.sw.queen().sw.aggregate("value", "max").compute().tolist()
        [2.0, 1.0, 8.0, nan]
        """
        asked = SummaryOptions.checked(**options)
        frame, columns = resolve(self._frame, column)
        plan = self._plan()
        asked.check_weights(plan.empty_graph)
        examples = _examples(frame, columns, asked)
        categories = [_categories(values, asked) for values in examples]
        read = _ReadCodes(columns, categories, asked.counts_only)
        meta = _meta(frame, columns, asked, examples, plan)
        if "mode" in asked.funcs and asked.ties is None:
            stages = partial(each_padded, plan, read, _count_ties, [asked, read])
            ties = np.sum(_stages.compute(frame, stages), axis=0)
            named = [_columns.Variable(name, np.zeros(0)) for name in columns.names]
            each_column(named, lambda at: warn_of_ties(named[at].name, int(ties[at]), plan.n))
        stages = partial(each_padded, plan, read, _table, [asked, read, meta])
        return _stages.lazy(frame, stages, meta)


def _refuse_long_ids(values: pd.Series) -> None:
    """Raise an error for integers beyond 2**53, since partitions exchange values as floats."""
    if values.dtype.kind in "iu" and (values.abs() >= 2**53).any():
        raise InputError(
            f"On a Dask frame, the whole numbers in {_columns.title(values.name)} are too long to "
            "be told apart. Convert them with .astype(str)."
        )


def _is_coded(values: pd.Series, asked: SummaryOptions) -> bool:
    """Return whether partitions exchange a column as category codes."""
    is_number = values.dtype.kind in "biuf"
    return "shares" in asked.funcs or (asked.counts_only and not is_number)


def _examples(frame: Frame, columns: Columns, asked: SummaryOptions) -> list[pd.Series]:
    """Return a Series for each column: its distinct values if `_is_coded`, or else an empty one."""
    empty = columns.each(frame._meta)
    if not any(_is_coded(values, asked) for values in empty):
        return empty
    parts = _stages.compute(
        frame, lambda tasks: tasks.each(_distinct, tasks.partitions, columns, asked)
    )
    return _stages.join_by_column(_merge_distinct, parts)


def _distinct(part: pd.DataFrame, columns: Columns, asked: SummaryOptions) -> list[pd.Series]:
    return [
        values.drop_duplicates() if _is_coded(values, asked) else values.iloc[:0]
        for values in columns.each(part)
    ]


def _merge_distinct(parts: tuple[pd.Series, ...]) -> pd.Series:
    if isinstance(parts[0].dtype, pd.CategoricalDtype):  # partitions may know different categories
        return pd.Series(union_categoricals(parts), name=parts[0].name).drop_duplicates()
    return pd.concat([part for part in parts if len(part)] or parts[:1]).drop_duplicates()


def _categories(example: pd.Series, asked: SummaryOptions) -> pd.Index | None:
    if not _is_coded(example, asked):
        return None
    if isinstance(example.dtype, pd.CategoricalDtype):
        return example.cat.categories
    return _columns.codes(example, sort=True)[1]


def _meta(
    frame: Frame, columns: Columns, asked: SummaryOptions, examples: list[pd.Series], plan: Plan
) -> Labelled:
    """Return the meta of `aggregate`: a result with the right columns and dtypes, but no rows."""
    parts = []
    for values in examples:
        part = asked.summarise(Graph(csr_array((len(values),) * 2)), values)
        parts.append(part._replace(results=[result[:0] for result in part.results]))
    return asked.labelled(frame._meta, columns.names, parts, columns.is_list, plan.provenance)


@dataclass(frozen=True)
class _ReadCodes:
    """Reads each column of a partition as numbers, or as codes that all partitions share."""

    columns: Columns
    categories: list[pd.Index | None]
    counts_only: bool

    def __call__(self, frame: pd.DataFrame) -> list[Floats]:
        found = []
        for values, known in zip(self.columns.each(frame), self.categories, strict=True):
            if known is None:
                if self.counts_only:
                    _refuse_long_ids(values)
                found.append(_columns.numbers(values).values)
            else:
                codes, own = _columns.codes(values)
                found.append(np.append(known.get_indexer(own), np.nan)[codes])
        return found

    def restore(self, values: Floats, at: int) -> pd.Series:
        """Return the numbers or codes ``values`` of column number ``at`` as a decoded Series."""
        known, name = self.categories[at], self.columns.names[at]
        if known is None:
            return pd.Series(values, name=name)
        codes = np.nan_to_num(values, nan=-1).astype(int)
        return pd.Series(pd.Categorical.from_codes(codes, known), name=name)


def _summarise(padded: Padded, asked: SummaryOptions, read: _ReadCodes) -> list[Summarised]:
    columns = enumerate(padded.values.T)
    return [asked.summarise(padded.graph, read.restore(x, at)) for at, x in columns]


def _count_ties(padded: Padded, asked: SummaryOptions, read: _ReadCodes) -> list[int]:
    return [int(part.tied[padded.own].sum()) for part in _summarise(padded, asked, read)]


def _table(padded: Padded, asked: SummaryOptions, read: _ReadCodes, meta: Labelled) -> Labelled:
    """Return one partition's summaries, with the dtypes of the ``meta``."""
    results = [each for part in _summarise(padded, asked, read) for each in part.results]
    dtypes = [meta.dtype] if meta.ndim == 1 else meta.dtypes
    typed = [
        pd.Series(result[padded.own]).astype(dtype).array
        for result, dtype in zip(results, dtypes, strict=True)
    ]
    return labelled_like(meta, padded.labels, typed)
