"""Emerging hot spots: how the hot and cold spots of a panel change over time."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from geospatw._support import _checks
from geospatw._support._arrays import inverse
from geospatw._support._messages import counted, show, warn_statistic
from geospatw._support._typing import Column, Floats, Ints, Mask
from geospatw.accessor._base import Base
from geospatw.accessor.autocorrelation import _inference, _local_results, _outliers, _panels
from geospatw.errors import InputError, WeightsError
from geospatw.frame import _columns
from geospatw.frame._groups import Groups
from geospatw.frame.recipes._times import Times
from geospatw.stats import _pvalues, _sample
from geospatw.stats._options import Options
from geospatw.stats.local_tests import _emerging
from geospatw.stats.local_tests._column_summary import ColumnSummary
from geospatw.stats.local_tests._formulas import GetisOrdStar
from geospatw.weights import _sparse
from geospatw.weights._provenance import Provenance

Reference = Literal["all", "window"]
#: A panel gets a warning if it has fewer steps than this, or at most half as many for trends.
_MIN_STEPS = 10


class EmergingHotSpots(Base):
    """The hot spots of a panel over time."""

    def emerging_hot_spots(
        self,
        column: Column,
        time: Column,
        *,
        id: Column = None,
        back: int = 1,
        alpha: float = 0.05,
        reference: Reference = "all",
        permutations: Literal[0, "all"] = 0,
    ) -> pd.DataFrame:
        """Name each place of a panel for its history, such as "New hot spot".

        Each row gets the z of Gi* on its window: its place and that place's neighbours, at its step
        and ``back`` earlier ones, all of weight 1. The row is a hot or cold spot by its p-value,
        corrected for the false discovery rate over all rows. The Mann-Kendall test then looks for a
        trend in each place's z. For hot spots, the first rule that holds names it::

            Historical     hot in 90% of the steps or more, but not in the last
            Intensifying   hot in 90%, with a rising trend
            Diminishing    hot in 90%, with a falling trend
            Persistent     hot in 90%
            Oscillating    hot in the last step, and cold in some other
            New            hot in the last step only
            Consecutive    hot in one unbroken run up to the last step
            Sporadic       hot in the last step

        Cold spots mirror these. The names are those of Esri's Emerging Hot Spot Analysis, but the
        order of the rules is ours. Windows that overlap in time inflate the trend test: on 20
        steps of noise, it rejects at a rate of about 5%, 14% and 30% for a ``back`` of 0, 1 and 3.
        Values that persist from step to step inflate both trends and patterns.

        Parameters
        ----------
        column : column
            A name, a Series (aligned by label) or an array. Each place needs a value at each time.
        time : column
            Numbers, dates or periods, in equal steps. There should be at least ten.
        id : column, optional
            What identifies a place. By default its geometry does.
        back : int
            The number of earlier steps in a window.
        alpha : float
            The level of both tests.
        reference : {"all", "window"}
            Compare a window with the whole panel, or only with the places at its own steps.
            "window" keeps a rise or fall of the whole map from making spots.
        permutations : 0 or "all"
            0 takes the normal p-value of z. "all" takes that of `getis_ord` over all permutations,
            which also holds for rare counts. It needs ``reference="all"``.

        Returns
        -------
        DataFrame
            The row's ``z`` and ``cluster``, and its place's ``trend_z``, ``trend_pvalue`` and
            ``pattern``. A place that lacks neighbours at some step is an Island, and is not tested.
            A row without a time or a place is Missing. ``plot.clusters`` maps the patterns.

        Notes
        -----
        The first ``back`` steps have short windows. They keep their ``z`` and ``cluster``, but stay
        out of the trend test, and count toward the 90% only if they are hot or cold.

        On rare counts the normal p-value is too small, and a warning tells if most of the spots
        rest on that. Another tells if most patterns, or most of the variance, come from a change of
        the whole map. For weights from a file, use `read` with ``id`` and ``by``.

        Examples
        --------
        >>> import pandas
        >>> cells = geospatw.samples.grid(6, 6)
        >>> panel = pandas.concat([cells.assign(year=y) for y in range(10)], ignore_index=True)
        >>> panel["cases"] = (panel["value"] < 12) & (panel["year"] >= 7)
        >>> panel.sw.emerging_hot_spots("cases", "year")["pattern"][[0, 35]].tolist()
        ['Consecutive hot spot', 'No pattern']
        """
        options = Options.checked(**locals(), correction="fdr", rowstd=False, can_be_exact=True)
        is_pooled = _checks.choice("reference", reference, Reference) == "all"
        if options.draws or (options.is_exact and not is_pooled):
            raise InputError('Pass permutations=0, or permutations="all" with reference="all".')
        frame = self._frame
        variable = _inference.one_variable(frame, "column", column, options)
        times = Times.read(_columns.series(frame, time))
        cells = _panels.cells(frame, variable, times, id)
        back = _checks.whole("back", back, 0, len(cells) - 1)
        steps = np.full(len(frame), -1)
        steps[cells] = np.arange(len(cells))[:, None]
        groups = self._groups(pd.Categorical.from_codes(steps, times.distinct))
        links, weights = _links_of_each_step(groups, cells, times)

        kept, is_tested = _places_to_test(links)
        values, tested, alpha = variable.values[cells[:, kept]], is_tested[kept], options.alpha
        links = [_sparse.take(matrix, kept) for matrix in links]
        z = _emerging.window_scores(values, links, back, pooled=is_pooled)[:, tested]
        if len(cells) < _MIN_STEPS or len(cells) - back <= _MIN_STEPS / 2:
            warn_statistic(
                "few_steps",
                f"The panel has only {len(cells)} steps, and trends and patterns need about "
                f"{_MIN_STEPS}, most of them after back={back}. Use more, or getis_ord(by=).",
            )
        if options.is_exact:
            sides, skewness = _emerging.exact_sides(values, links, back, tested, options), 0.0
        else:
            size = (back + 1) * (1 + links[-1].nnz / len(kept))
            sides, skewness = _emerging.normal_sides(z, alpha), _emerging.skewness(values, size)
        is_used = np.isin(np.arange(len(frame)), cells[:, kept])
        if not _outliers.checked(variable, frame.index, is_used).has_outliers:
            _warn_of_scores(variable.title, values, z, skewness, alpha)
            if is_pooled:
                own = _emerging.window_scores(values, links, back, pooled=False)[:, tested]
                _warn_of_trend(variable.title, values, sides, own, alpha, back)

        result = _table(z, sides, back, cells, is_tested, frame.index, alpha)
        result.attrs = _local_results.attrs_of(GetisOrdStar(), options, [variable]) | {
            "statistic": _emerging.TITLE,
            **_local_results.weights_attrs(weights, groups.weights.recipe),
            "back": back,
            "reference": reference,
        }
        return result


def _links_of_each_step(
    groups: Groups, cells: Ints, times: Times
) -> tuple[list[csr_array], Provenance]:
    """Return a places × places matrix for each time step, and the provenance of the weights."""
    if "time" in groups.weights.recipe.sources:
        raise WeightsError(
            "emerging_hot_spots() makes its own windows in time, with back=. Build the weights "
            f"with by={show(times.name)} in place of time= and window=."
        )
    places = np.zeros(len(groups.frame), dtype=np.intp)
    places[cells] = np.arange(cells.shape[1])
    graphs = groups.map(lambda group: group.weights.graph().take(inverse(places[group.rows])))
    # A computed default is named only if it is the same at all steps.
    defaults = graphs[0].defaults if all(g.defaults == graphs[0].defaults for g in graphs) else {}
    crs = groups.weights.measured.crs
    provenance = groups.weights.recipe.provenance(defaults, crs, crs)
    return [graph.pattern for graph in graphs], provenance


def _places_to_test(links: list[csr_array]) -> tuple[Ints, Mask]:
    """Return the positions of the places to keep, and a mask of the places to test.

    A place is tested if it has a neighbour in every matrix of ``links``. It is kept if it is
    tested, or is ever a neighbour of a tested place.
    """
    is_tested = np.all([np.diff(matrix.indptr) > 0 for matrix in links], axis=0)
    is_needed = np.any([is_tested @ matrix > 0 for matrix in links], axis=0)
    _sample.check_size(int(is_tested.sum()), 3, len(is_tested), has_links=is_tested.any())
    return np.flatnonzero(is_tested | is_needed), is_tested


def _warn_of_scores(title: str, values: Floats, z: Floats, skew: float, alpha: float) -> None:
    """Warn if ``z`` is undefined, or if most significant cells fail after a skew correction.

    ``skew`` is the skewness of ``z`` under the null hypothesis.
    """
    spots, doubtful = _emerging.doubtful_spots(z.ravel(), skew, alpha)
    if not np.ptp(values):
        _inference.warn_of_constant(title)
    elif np.isnan(z).all():
        _inference.warn_of_no_variance(title)
    elif 2 * doubtful > spots:
        warn_statistic(
            "skewed_scores",
            f"Of the {counted(spots, 'hot or cold row')}, {doubtful:,} may be chance: rare or "
            f"extreme values in {title} make the normal p-value far too small. Pass "
            'permutations="all", which allows for that, with reference="all".',
        )


def _warn_of_trend(
    title: str, values: Floats, sides: Floats, z: Floats, alpha: float, back: int
) -> None:
    """Warn if a trend in the mean of all places explains most patterns, or most of the variance.

    ``sides`` marks the hot and cold cells under ``reference="all"``, and ``z`` holds the scores
    under ``reference="window"``.
    """
    none, own_sides = len(_emerging.PATTERNS), _emerging.normal_sides(z, alpha)
    has, keeps = (_emerging.patterns(x, np.zeros(1), back) < none for x in (sides, own_sides))
    lost = (has & ~keeps).sum()
    fraction = ColumnSummary.of(values.ravel()).standardized(values).mean(axis=1).var()
    # Borderline patterns can vanish by chance. So also require that the step means vary twice as
    # much as under pure noise, where `fraction` is 1 / places.
    if fraction > 0.5 or (2 * lost > has.sum() and fraction > 2 / values.shape[1]):
        warn_statistic(
            "trend",
            f"{fraction:.0%} of the variance in {title} is a change of the whole map over time, "
            f"and {lost:,} of the {has.sum():,} places with a pattern have none without it. To "
            'find the places that stand out at their time, pass reference="window" with '
            "permutations=0, or on rare counts use getis_ord() with by=.",
        )


def _table(
    z: Floats, sides: Floats, back: int, cells: Ints, is_tested: Mask, index: pd.Index, alpha: float
) -> pd.DataFrame:
    """Return the result's table on ``index``. ``z`` and ``sides`` are steps × tested places.

    ``cells`` holds the row position of each step and place, and ``is_tested`` masks the places.
    """
    # z is NaN where the values that it is compared with are constant. The trend test takes it as 0.
    # It skips the first steps, where the window grows and so a steady spot's z rises.
    trend_z = _emerging.mann_kendall(np.nan_to_num(z[back:]))
    trend_z[np.isnan(z).all(axis=0)] = np.nan
    trend_pvalue = _pvalues.normal(trend_z, "two-sided")
    patterns = _emerging.patterns(sides, np.where(trend_pvalue <= alpha, np.sign(trend_z), 0), back)

    def numbers(values: Floats) -> Floats:
        column = np.full(len(index), np.nan)
        column[cells[:, is_tested]] = values
        return column

    def labels(codes: Ints, categories: tuple[str, ...]) -> pd.Categorical:
        column = np.full(len(index), categories.index("Missing"))
        column[cells] = categories.index("Island")
        column[cells[:, is_tested]] = codes
        return pd.Categorical.from_codes(column, categories)

    columns = {
        "z": numbers(z),
        "cluster": labels(np.select([sides > 0, sides < 0], [0, 1], 2), GetisOrdStar().categories),
        "trend_z": numbers(trend_z),
        "trend_pvalue": numbers(trend_pvalue),
        "pattern": labels(patterns, _emerging.PATTERNS + _emerging.NO_PATTERN),
    }
    return pd.DataFrame(columns, index)
