"""Variograms and the cumulative correlogram, beside GSTools, pygeostats, esda and all pairs."""

import warnings
from importlib.util import find_spec

import esda
import gstools
import inputs
import numpy as np
from peers import Match, Side, _close, _edges

from geospatw.errors import StatisticWarning


def fit_variogram(frame):
    edges, xy = _edges(frame), frame.get_coordinates().to_numpy().T
    # GSTools fits at the middle of each class. It gets our mean distances, to share one minimum.
    distance = frame.sw.distance_classes(edges=edges).sw.variogram("x")["distance"].to_numpy()

    def ours(gdf):
        with warnings.catch_warnings(action="ignore", category=StatisticWarning):
            return gdf.sw.distance_classes(edges=edges).sw.fit_variogram(
                "x", "gaussian", method="gstat"
            )

    def theirs(x):
        _, semivariance, pairs = gstools.vario_estimate(xy, x, edges, return_counts=True)
        model = gstools.Gaussian(dim=2)
        model.fit_variogram(distance, semivariance, weights=pairs**0.5 / distance, loss="linear")
        return model

    yield Match(
        f"`fit_variogram`, {len(frame):,} points",
        "GSTools",
        Side(lambda: inputs.fresh(frame), ours),
        Side(frame.x.to_numpy, theirs),
        lambda fit, model: _close(fit(distance), model.variogram(distance), rtol=1e-3),
    )


def cumulative_correlogram(frame):
    edges, options = _edges(frame), {"permutations": 0, "transformation": "b"}
    yield Match(
        f"`correlogram(cumulative=True)`, {len(frame):,} points",
        "esda",
        Side(
            lambda: inputs.fresh(frame),
            lambda gdf: gdf.sw.distance_classes(edges=edges).sw.correlogram("x", cumulative=True),
        ),
        Side(
            lambda: inputs.fresh(frame),
            lambda gdf: esda.correlogram(
                gdf.geometry, gdf.x, list(edges[1:]), stat_kwargs=options, n_jobs=2
            ),
        ),
        lambda ours, theirs: _close(
            ours[["moran", "moran_z"]], np.array(theirs[["I", "z_rand"]], float)
        ),
    )


def beside_pygeostats(frame):
    from pygeostats.variogram import EmpiricalVariogram

    edges, xy = _edges(frame), frame.get_coordinates().to_numpy()
    yield Match(
        f"`variogram`, {len(frame):,} points",
        "pygeostats",
        Side(
            lambda: inputs.fresh(frame),
            lambda gdf: gdf.sw.distance_classes(edges=edges).sw.variogram("x"),
        ),
        Side(frame.x.to_numpy, lambda x: EmpiricalVariogram(xy, x, bin_edges=edges).compute()),
        lambda ours, theirs: _close(ours.semivariance, theirs.gamma_),
    )


def from_a_share(rows):
    """Ten times the rows would take an hour with all pairs, but their field is the same."""
    points, sales = inputs.uniform(rows), inputs.real("king_county_sales", "price")

    def match(name, frame, peer, theirs, most, rtol):
        return Match(
            f"`variogram(max_pairs={most:_})`, {name}",
            f"{peer}, to {rtol:.0%}",
            side(frame, most),
            theirs,
            lambda ours, theirs: _close(ours.semivariance, theirs.semivariance, rtol=rtol),
        )

    def side(frame, most=None):
        return Side(lambda: frame, lambda gdf: gdf.sw.variogram("x", max_pairs=most))

    most, larger = max(rows**2 // 1_000, 10**6), inputs.uniform(10 * rows)
    yield match(f"{rows:,} points", points, "all pairs", side(points), most, 0.02)
    yield match(f"{len(larger):,} points", larger, "the row above", side(points, most), most, 0.04)
    if sales is not None:
        sales = sales.assign(x=sales.price)
        yield match("King County's prices", sales, "all pairs", side(sales), 10**6, 0.15)


def matches(rows=100_000):
    """esda holds each band as a matrix, which takes gigabytes from 4,000 points on."""
    yield from fit_variogram(inputs.uniform(rows // 10))
    yield from cumulative_correlogram(inputs.uniform(rows // 25))
    if find_spec("pygeostats"):
        yield from beside_pygeostats(inputs.uniform(rows // 10))
    yield from from_a_share(rows)
