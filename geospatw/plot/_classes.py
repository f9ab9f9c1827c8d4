"""Classifying rows for maps: by cluster, by p-value, or by standard deviations from the mean."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, to_hex

from geospatw._support._messages import counted, show, warn_statistic
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.errors import InputError
from geospatw.frame._columns import provenance_in
from geospatw.plot import _captions, _style
from geospatw.plot._colors import Colors
from geospatw.plot._layer import ISLAND, MISSING, Look
from geospatw.plot._palette import CLUSTER_COLORS, COOL, HIGH, LOW, WARM
from geospatw.stats._risks import RISK_CLUSTERS
from geospatw.stats.local_tests._emerging import NO_PATTERN, PATTERNS
from geospatw.stats.local_tests._emerging import TITLE as EMERGING
from geospatw.stats.local_tests._formulas import KNOWN_STATISTICS
from geospatw.stats.local_tests._statistic import DEPENDS, NO_CLUSTER

Attrs = Mapping[Hashable, Any]

# After Cynthia Brewer's RdBu and Greens, which are safe for colour-blind readers.
_REDS, _BLUES = ("#b2182b", "#e27b62", "#f9c4a9"), ("#2166ac", "#5aa2cb", "#b4d6e8")
_GREENS = ("#005a24", "#41ab5d", "#a1d99b")
#: The classes without a significant result. They are pale, and are drawn beneath the others.
_BACKGROUND = {
    "Not significant": Look(CLUSTER_COLORS["Not significant"]),
    "Island": ISLAND,
    "Missing": MISSING,
}
_NO_PATTERN = dict(zip(NO_PATTERN, _BACKGROUND.values(), strict=True))
#: A cluster with less than this fraction of the rows is drawn on top, with a bold edge.
_RARE_FRACTION = 0.02
_CORRECTIONS = {"fdr": " (false discovery rate)", "bonferroni": " (Bonferroni)"}
_DEVIATIONS = (
    "Below −2 SD",
    "−2 to −1 SD",
    "−1 to 0 SD",
    "0 to +1 SD",
    "+1 to +2 SD",
    "Above +2 SD",
)
#: The drawing order of the `_DEVIATIONS`, from top to bottom.
_EXTREMES_FIRST = (5, 0, 4, 1, 3, 2)


@dataclass(frozen=True)
class Classification:
    """Each row's class on a map, with the look of each class and the map's title."""

    #: Each row's class, as a position among the keys of `looks`.
    codes: Ints
    looks: dict[str, Look]
    #: The names of the classes in legend order.
    listed: list[str]
    #: The names of the classes in drawing order, from top to bottom.
    layered: list[str]
    title: tuple[str, str]
    legend_title: tuple[str, ...] = ()
    #: Text that a full-size legend appends to the names of classes.
    notes: dict[str, str] = field(default_factory=dict)

    def rows(self, name: str) -> Mask:
        return self.codes == list(self.looks).index(name)

    def with_note(self, name: str) -> str:
        return f"{name}: {self.notes[name]}" if name in self.notes else name

    def label(self, name: str) -> str:
        return f"{self.with_note(name)} ({self.rows(name).sum():,})"

    def legend_lines(self, keywords: Mapping[str, Any]) -> tuple[str, ...]:
        """Return the lines of the legend title, with a note if rare classes have a black edge."""
        has_edges = "edgecolor" not in keywords and any(x.is_rare for x in self.looks.values())
        return self.legend_title + (f"Black edge: class under {_RARE_FRACTION:.0%}",) * has_edges

    @property
    def fills(self) -> dict[str, str]:
        """The fill colour of each class, except background classes such as "Not significant"."""
        background = _BACKGROUND | _NO_PATTERN
        return {name: look.fill for name, look in self.looks.items() if name not in background}

    def recolored(self, colors: Colors) -> "Classification":
        """Return the classes in the colours that the caller has asked for."""
        main = self.fills
        chosen = colors.of(main, {name: look.fill for name, look in self.looks.items()})
        if len(main) > 1 and len({chosen[name] for name in main}) == 1:
            raise InputError(
                "One colour cannot tell the classes apart. Pass cmap=, or as color= a list or a "
                f"dict for: {', '.join(main)}."
            )
        looks = {name: look._replace(fill=chosen[name]) for name, look in self.looks.items()}
        return replace(self, looks=looks)


def clusters(table: pd.DataFrame, attrs: Attrs) -> Classification:
    """Classify the rows by the column ``cluster`` of a local result that has these ``attrs``."""
    values = table["cluster"]
    names = _categories(values)
    codes = pd.Index(names).get_indexer(values)
    codes[codes < 0] = names.index("Missing")
    spare = itertools.cycle([HIGH, LOW, COOL, WARM])
    fills = {x: CLUSTER_COLORS.get(x) or next(spare) for x in names if x not in _BACKGROUND}
    found = _test_classes(codes, fills, list(fills), _title("clusters", attrs, _alpha_text(attrs)))
    rare = [name for name in fills if 0 < found.rows(name).sum() < _RARE_FRACTION * len(codes)]
    looks = found.looks | {name: Look(fills[name], "#000000", is_rare=True) for name in rare}
    layered = list(dict.fromkeys(rare + found.layered))
    return replace(found, looks=looks, layered=layered, legend_title=_chance_note(table, attrs))


def _chance_note(table: pd.DataFrame, attrs: Attrs) -> tuple[str, ...]:
    """Return a legend line with the expected number of false positives, or () if none applies."""
    labels = table["cluster"]
    if "alpha" not in attrs or attrs.get("correction") or DEPENDS in _categories(labels):
        return ()
    # Local join counts test only rows whose value is True. So take the number of tests from the
    # non-null p-values, if the table has that column.
    tested = (
        table["pvalue"].count()
        if "pvalue" in table
        else labels[~labels.isin(NO_CLUSTER[1:])].count()
    )
    level = attrs["alpha"] * (2 if attrs.get("alternative") == "folded" else 1)
    return (f"By chance alone: about {level * tested:,.0f} of {tested:,}",)


def at_cutoff(table: pd.DataFrame, attrs: Attrs, cutoff: float) -> Classification:
    """Return the `clusters` of the local result ``table`` at the significance level ``cutoff``."""
    p, labels = _deciding_p(table), table["cluster"]
    alpha = _alpha_of(table, attrs)
    if ((p > alpha) & (p <= cutoff)).any():
        raise InputError(
            f"This result names the clusters only up to p = {alpha:.3g}, so cutoff={cutoff:g} has "
            f"none to add. Test with alpha={cutoff:g}; that result serves every lower cutoff too."
        )
    table = table.assign(cluster=labels.mask(p > cutoff, "Not significant"))
    return clusters(table, {**attrs, "alpha": cutoff})


def _deciding_p(table: pd.DataFrame) -> Floats:
    """Return the adjusted p-values in ``table`` if it has any, or else the plain ones."""
    return table["pvalue_adjusted" if "pvalue_adjusted" in table else "pvalue"].to_numpy(float)


def _alpha_of(table: pd.DataFrame, attrs: Attrs) -> float:
    """Return the test's alpha from ``attrs``, or else the largest p-value of a significant row."""
    is_labelled = ~table["cluster"].isin(["Not significant"]).to_numpy()
    return float(attrs.get("alpha") or np.nanmax(_deciding_p(table)[is_labelled], initial=0))


def are_patterns(values: pd.Series) -> bool:
    """Return whether a column holds the patterns of `emerging_hot_spots`."""
    return bool(values.isin([*PATTERNS, "No pattern"]).any())


def patterns(values: pd.Series, attrs: Attrs) -> Classification:
    """Classify places by their patterns ``values``. The legend lists only patterns that occur."""
    seen = set(values)
    fills = {name: CLUSTER_COLORS[name] for name in PATTERNS if name in seen}
    codes = pd.Index([*fills, *NO_PATTERN]).get_indexer(values) % (len(fills) + len(NO_PATTERN))
    title = _title("", {**attrs, "statistic": EMERGING}, _alpha_text(attrs))
    return _test_classes(codes, fills, list(fills), title, _NO_PATTERN)


def _alpha_text(attrs: Attrs) -> str:
    return f"p ≤ {attrs['alpha']:g}" if "alpha" in attrs else ""


def _categories(values: pd.Series) -> tuple[str, ...]:
    """Return all cluster labels of the local test that produced ``values``, seen or not."""
    declared = isinstance(values.dtype, pd.CategoricalDtype)
    seen = list(values.cat.categories if declared else values.dropna().unique())
    for known in (*(statistic.clusters for statistic in KNOWN_STATISTICS), RISK_CLUSTERS):
        if set(seen) <= set(labels := known + (DEPENDS,) * (DEPENDS in seen) + NO_CLUSTER):
            return labels
    if declared and tuple(seen[-len(NO_CLUSTER) :]) == NO_CLUSTER:
        return tuple(seen)
    strange = next((name for name in seen if name not in CLUSTER_COLORS), None)
    fault = "These mix several tests" if strange is None else f"{show(strange)} is no cluster"
    raise InputError(
        f"{fault}. Run a local test first, such as local_moran() or getis_ord(), and pass its "
        "result. To map the numbers themselves, use gdf.sw.plot.stdmap()."
    )


def _test_classes(
    codes: Ints,
    fills: dict[str, str],
    strongest_first: list[str],
    title: tuple[str, str],
    background: dict[str, Look] = _BACKGROUND,
) -> Classification:
    """Return the `Classification` of a local test.

    ``codes`` index the keys of ``fills``, followed by those of ``background``. ``strongest_first``
    is the drawing order, from top to bottom.
    """
    looks = {name: Look(fill) for name, fill in fills.items()} | background
    counts = dict(zip(looks, np.bincount(codes, minlength=len(looks)), strict=True))
    rest = [name for at, name in enumerate(background) if counts[name] or not at]
    return Classification(codes, looks, [*fills, *rest], strongest_first + rest, title)


def _title(what: str, attrs: Attrs, level: str) -> tuple[str, str]:
    """Return the title and the subtitle of a local result's map."""
    heading = attrs.get("statistic", "")
    if heading != EMERGING:
        heading = f"{heading} {what}" if heading else what.capitalize()
    if attrs.get("column") or attrs.get("quantity"):
        heading += f" of {_style.phrase(attrs.get('column'), attrs.get('quantity', ''))}"
    if "other" in attrs:
        heading += f" against {_style.phrase(attrs['other'], attrs.get('other_quantity', ''))}"
    if correction := _CORRECTIONS.get(attrs.get("correction", "")):
        level = (level or "adjusted p") + correction
    provenance, by = provenance_in(attrs), attrs.get("by", "")
    weights = "" if provenance is None else _captions.in_words(provenance, omit_by=by)
    groups = f"tested within each {by}" if by else ""
    return heading, ", ".join(filter(None, [weights, groups, level])) + _constant_risk_text(attrs)


def _constant_risk_text(attrs: Attrs) -> str:
    """Return the subtitle line for the test of constant risk, or "" if ``attrs`` has none."""
    if "constant_risk" not in attrs:
        return ""
    z, p = attrs["constant_risk"]["z"], attrs["constant_risk"]["pvalue"]
    if isinstance(p, dict):
        rejected = sum(each <= attrs["alpha"] for each in p.values())
        return f"\nConstant risk rejected in {rejected} of {len(p)} groups"
    return f"\nTest of constant risk: z = {_style.number(z, '.2f')}, {_style.pvalue(p)}"


def significance(
    table: pd.DataFrame, attrs: Attrs, levels: Sequence[float] | None
) -> Classification:
    """Classify the rows of a local result by their p-value, at ascending ``levels``."""
    p = _deciding_p(table)
    are_spots = "Hot spot" in _categories(table["cluster"]) and "z" in table
    levels = levels or _default_levels(attrs, are_spots)
    count = len(levels)
    codes = np.searchsorted(levels, p)  # NaN sorts last, among the rows that are not significant
    if are_spots:
        confidence = [f"{100 * (1 - level):.6g}%" for level in levels]
        hot, cold = ([f"{side} spot, {each}" for each in confidence] for side in ("Hot", "Cold"))
        colors = _ramp(_REDS, count) + _ramp(_BLUES, count)[::-1]
        fills = dict(zip(hot + cold[::-1], colors, strict=True))
        order = [name for pair in zip(hot, cold, strict=True) for name in pair]
        sides = np.where(codes < count, _sides(table, p, attrs, levels[-1]), 0)
        codes = np.select([sides > 0, sides < 0], [codes, 2 * count - 1 - codes], 2 * count)
    else:
        order = [f"p ≤ {level:g}" for level in levels]
        fills = dict(zip(order, _ramp(_GREENS, count), strict=True))
    codes[table["cluster"].isin(["Island"])] = len(fills) + 1
    codes[table["cluster"].isin(["Missing"]) | table["cluster"].isna()] = len(fills) + 2
    return _test_classes(codes, fills, order, _title("significance", attrs, ""))


def _default_levels(attrs: Attrs, are_spots: bool) -> list[float]:
    """Return the default significance levels, without any that the draws cannot reach."""
    alpha, draws = attrs.get("alpha", 0.05), attrs.get("permutations")
    levels = [*(level for level in (0.001, 0.01, 0.05) if level < alpha), alpha]
    if are_spots:
        levels = [0.01, 0.05, 0.1]
    if not draws or draws == "all":
        return levels
    least = (2 if attrs.get("alternative") == "two-sided" else 1) / (1 + draws)
    return [level for level in levels if level >= least] or levels[-1:]


def _sides(table: pd.DataFrame, p: Floats, attrs: Attrs, weakest: float) -> Floats:
    """Return each row's side: 1 for a hot spot, -1 for a cold spot, and 0 if it can be neither.

    ``weakest`` is the largest significance level on the map. The caller masks rows with a larger
    ``p``.
    """
    if "confidence" in table and weakest <= 0.1:
        return np.sign(table["confidence"].to_numpy(float))
    sides = np.sign(table["z"].to_numpy(float))
    alternative = attrs.get("alternative")
    if alternative in ("greater", "less"):
        return sides.clip(0, 1) if alternative == "greater" else sides.clip(-1, 0)
    # A row is *contrary* if its own value gives z the opposite sign to its neighbours. Such a row
    # is no spot. It can be detected only where p ≤ alpha, by its label "Not significant".
    is_plain = table["cluster"].isin(["Not significant"]).to_numpy()
    alpha = _alpha_of(table, attrs)
    contrary, weaker = is_plain & (p <= alpha), int(((p > alpha) & (p <= weakest)).sum())
    # Warn if the rate of contrary rows at p ≤ alpha predicts at least one among the weaker spots.
    if contrary.sum() * weaker >= max((p <= alpha).sum(), 1):
        warn_statistic(
            "contrary_z",
            f"For {counted(int(contrary.sum()), 'row')} the own value turns z against the "
            f"neighbours, which makes no spot. The result tells so only up to p = {alpha:.3g}, so "
            f"a few of the {weaker:,} weaker spots may be such rows. Pass alpha={weakest:g} to "
            "getis_ord().",
        )
    return np.where(contrary, 0, sides)


def _ramp(colors: Sequence[str], count: int) -> list[str]:
    """Return ``count`` hex colours, evenly interpolated along ``colors``."""
    shades = LinearSegmentedColormap.from_list("", colors, 257)
    return [to_hex(shades(at)) for at in (np.linspace(0, 1, count) if count > 1 else [0.5])]


def on_own_scales(parts: list[Classification]) -> Classification:
    """Concatenate the classifications of several standard deviation maps into one.

    Each map has its own scale, so the shared legend shows no value ranges.
    """
    codes = np.concatenate([part.codes for part in parts])
    listed = [x for x in (*_DEVIATIONS[::-1], "Missing") if any(x in part.listed for part in parts)]
    layered = sorted(listed, key=[*(_DEVIATIONS[at] for at in _EXTREMES_FIRST), "Missing"].index)
    legend_title = ("Each map has its own mean and SD",)
    return Classification(codes, parts[0].looks, listed, layered, parts[0].title, legend_title)


def deviations(values: Floats, name: str, title: tuple[str, str]) -> Classification:
    """Classify ``values`` by standard deviations from their mean. Errors call them ``name``."""
    missing = np.isnan(values)
    known = values[~missing]
    if not len(known) or known.min() == known.max():
        raise InputError(
            "A standard deviation map needs at least 2 different values, but there "
            f"{'is only one' if len(known) else 'are none'} in {name}. Choose a column that varies."
        )
    mean, deviation = known.mean(), known.std(ddof=1)
    cuts = mean + deviation * np.arange(-2, 3)
    codes = np.where(missing, len(_DEVIATIONS), np.searchsorted(cuts, values, side="right"))
    decimals = max(2 - math.floor(math.log10(deviation)), 0)

    def written(value: float) -> str:
        return _style.number(value, f"z,.{decimals}f")

    # Clip the legend's bounds to the data, so that it shows no impossible value such as a negative
    # price.
    bounds = [written(cut) for cut in np.clip([-np.inf, *cuts, np.inf], known.min(), known.max())]
    reached = range(codes[~missing].max(), codes[~missing].min() - 1, -1)
    notes = {_DEVIATIONS[at]: " to ".join(dict.fromkeys(bounds[at : at + 2])) for at in reached}
    blank = ["Missing"] if missing.any() else []
    looks = dict(zip(_DEVIATIONS, map(Look, _BLUES + _REDS[::-1]), strict=True))
    return Classification(
        codes,
        looks | {"Missing": MISSING},
        listed=[*notes, *blank],
        layered=[_DEVIATIONS[at] for at in _EXTREMES_FIRST if at in reached] + blank,
        title=title,
        legend_title=(f"Mean {written(mean)}", f"SD {written(deviation)}"),
        notes=notes,
    )
