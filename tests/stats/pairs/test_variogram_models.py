"""Fitting models to the semivariogram."""

import copy
import pickle
import warnings

import frames
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special

from geospatw import samples
from geospatw.errors import InputError, StatisticWarning, TooFewRowsError
from geospatw.stats.pairs import _variogram_models
from geospatw.stats.pairs._variogram_models import Model

CURVES = {
    "spherical": lambda u: np.where(u < 1, 1.5 * u - 0.5 * u**3, 1),
    "exponential": lambda u: 1 - np.exp(-u),
    "gaussian": lambda u: 1 - np.exp(-(u**2)),
    "matern": lambda u: 1 - (1 + u) * np.exp(-u),  # the closed form for nu = 1.5
}


@pytest.fixture(scope="module")
def wells():
    return samples.wells().sw.distance_classes(30, max_lag=12)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=StatisticWarning):
        return call(*arguments, **options)


def loss(table, method, curve):
    if method == "cressie":
        return (table["pairs"] * (table["semivariance"] / curve - 1) ** 2).sum()
    return (table["pairs"] * (table["semivariance"] - curve) ** 2 / table["distance"] ** 2).sum()


def test_sas_gaussian_fit_to_the_coal_seam(published):
    fit = published("thick").sw.distance_classes(7).sw.fit_variogram("Thick", "gaussian")
    assert (fit.nugget, round(fit.partial_sill, 4), round(fit.range, 4)) == (0, 7.4599, 30.1111)


@pytest.mark.parametrize(
    ("model", "method", "partial_sill", "reach", "least"),
    [
        ("gaussian", "cressie", 7.459898, 30.11106, 22.86778830),
        ("gaussian", "gstat", 7.535805, 29.79479, 0.3361690661),
        ("spherical", "gstat", 8.453016, 87.73167, 2.325922952),
        ("matern", "gstat", 8.972949, 17.77119, 0.8415980944),
    ],
)
@pytest.mark.parametrize("nugget", [None, 0])
def test_minima_on_the_coal_seam(published, model, method, partial_sill, reach, least, nugget):
    seam = published("thick").sw.distance_classes(7)
    fit = quietly(seam.sw.fit_variogram, "Thick", model, method=method, nugget=nugget)
    assert fit.nugget == 0
    assert (fit.partial_sill, fit.range) == pytest.approx((partial_sill, reach), rel=3e-7)
    assert fit.loss == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize(
    ("model", "factor"),
    [("spherical", 1), ("exponential", 2.996), ("gaussian", 1.731), ("matern", 4.744)],
)
def test_curve_and_practical_range(wells, model, factor):
    fit, h = wells.sw.fit_variogram("z", model), np.array([1.0, 50, 150, 1e4])
    assert_allclose(fit(h), fit.nugget + fit.partial_sill * CURVES[model](h / fit.range))
    assert round(fit.practical_range / fit.range, 3) == factor
    assert (fit(0), fit(np.inf), fit(1e-300)) == (0, fit.sill, pytest.approx(fit.nugget))


@pytest.mark.parametrize("nu", [0.05, 0.5, 2.7, 20])
def test_matern_of_any_smoothness(wells, nu):
    fit, h = quietly(wells.sw.fit_variogram, "z", "matern", nu=nu), np.array([5.0, 80, 300])
    u = h / fit.range
    rise = 1 - 2 ** (1 - nu) * u**nu * special.kv(nu, u) / special.gamma(nu)
    assert_allclose(fit(h), fit.nugget + fit.partial_sill * rise)
    assert fit(fit.practical_range) == pytest.approx(fit.nugget + 0.95 * fit.partial_sill)


@pytest.mark.parametrize("model", CURVES)
@pytest.mark.parametrize("method", ["cressie", "gstat"])
def test_an_exact_curve_is_recovered(model, method):
    h = np.arange(1.0, 13)
    curve = Model(model, 1.5 if model == "matern" else None)
    values = 0.3 + 2 * CURVES[model](h / 4.5)
    fit = _variogram_models.fit(curve, method, None, 10 * h, h, values)
    assert fit == pytest.approx((0.3, 2, 4.5, 0), abs=1e-6)


@given(
    st.integers(0, 10_000),
    st.sampled_from(list(CURVES)),
    st.sampled_from(["cressie", "gstat"]),
    st.sampled_from([None, 0, 0.2]),
)
def test_no_other_search_finds_a_lower_loss(seed, model, method, nugget):
    gdf = samples.wells(60, seed=seed)
    fit = quietly(gdf.sw.fit_variogram, "z", model, method=method, nugget=nugget)
    table = gdf.sw.variogram("z").dropna()
    table = {name: cells.to_numpy() for name, cells in table.items()}
    assert fit.loss == pytest.approx(loss(table, method, fit(table["distance"])))

    def other(p):
        rise = CURVES[model](table["distance"] / p[2])
        return loss(table, method, (p[0] if nugget is None else nugget) + p[1] * rise)

    bounds = [(0, 5), (1e-3, 50), (5, 3000)]
    for reach in (40, 120, 400):
        found = optimize.minimize(other, [0.2, 1, reach], method="Nelder-Mead", bounds=bounds)
        assert fit.loss <= found.fun * (1 + 1e-7)


@pytest.mark.parametrize(("values", "lengths"), [(1e-9, 1e6), (1e12, 1e-5)])
def test_units_change_nothing(wells, values, lengths):
    scaled = wells.assign(z=wells["z"] * values).set_geometry(
        wells.scale(lengths, lengths, 1, (0, 0))
    )
    ours = scaled.sw.distance_classes(30 * lengths, max_lag=12).sw.fit_variogram("z")
    fit = wells.sw.fit_variogram("z")
    assert_allclose(
        [ours.sill / values**2, ours.range / lengths, ours.loss],
        [fit.sill, fit.range, fit.loss],
        rtol=1e-6,
    )


def test_the_known_process_is_found():
    gdf = samples.wells(2000).sw.distance_classes(20, max_lag=20)
    fit = gdf.sw.fit_variogram("z", "gaussian")
    assert (fit.nugget, fit.practical_range) == pytest.approx((0.1, 200), rel=0.15)


def test_a_fixed_nugget_stays(wells):
    fit = wells.sw.fit_variogram("z", nugget=0.25)
    assert (fit.nugget, fit.fixed_nugget) == (0.25, True)
    assert fit.loss > wells.sw.fit_variogram("z").loss
    with pytest.warns(StatisticWarning, match="is level"):
        above = wells.sw.fit_variogram("z", nugget=50)
    assert (above.nugget, above.partial_sill, above.range) == (50, 0, 0)


def test_a_trend_warns_that_there_is_no_sill(wells):
    with pytest.warns(StatisticWarning, match=r"beyond the last class, which is at 360.* metres"):
        fit = wells.sw.fit_variogram(wells.geometry.x + 100 * wells["z"])
    assert fit.range > 360


def test_values_without_a_pattern_give_a_nugget_alone():
    cells = samples.line([0, 1] * 10).sw.distance_classes(edges=[0.5, 1.5, 3.5, 5.5, 7.5])
    with pytest.warns(StatisticWarning, match="No spatial pattern"):
        fit = cells.sw.fit_variogram("value")
    table = cells.sw.variogram("value")
    assert (fit.partial_sill, fit.range, fit.practical_range) == (0, 0, 0)
    assert fit([0, 3, 100]).tolist() == [0, fit.nugget, fit.nugget]
    assert all(fit.loss < loss(table, "cressie", fit.nugget + step) for step in (-1e-4, 1e-4))


def test_pairs_at_one_place_are_left_out_of_the_fit():
    twice = samples.line([1, 3, 2, 5, 7, 6, 9, 8] * 3).iloc[[0, *range(24)]]
    fit = quietly(twice.sw.distance_classes(1, max_lag=4).sw.fit_variogram, "value", method="gstat")
    assert fit.n_classes == 4
    assert np.isfinite(fit.loss)


def test_the_curve_keeps_the_form_of_its_distances(wells):
    fit = wells.sw.fit_variogram("z")
    assert isinstance(fit(10), float)
    assert fit(np.ones((2, 3))).shape == (2, 3)
    curve = fit(pd.Series([10, None], ["a", "b"], dtype="Int64"))
    assert curve["a"] == fit(10)
    assert np.isnan(curve["b"])
    for wrong, message in ((-1, "negative"), ("far", "numbers")):
        with pytest.raises(InputError, match=message):
            fit(wrong)


def test_a_fit_displays_and_pickles(wells):
    fit = wells.rename(columns={"z": "<z>"}).sw.fit_variogram("<z>", "matern", nugget=0.1)
    assert repr(fit).splitlines()[:2] == [
        "Matérn variogram (nu=1.5) of '<z>'",
        "  Nugget           0.1 (fixed)",
    ]
    assert "metres" in repr(fit)
    assert "&lt;z&gt;" in fit._repr_html_()
    assert fit.to_series()["range"] == fit.range
    assert copy.deepcopy(fit) == fit
    stored = pickle.dumps(fit)
    assert b"accessor" not in stored
    assert pickle.loads(stored) == fit


def test_a_list_gives_a_row_for_each_column_and_one_warning(wells):
    gdf = wells.assign(a=1, b=2)
    with pytest.warns(StatisticWarning, match="no variation in column 'a'.*column 'b'") as caught:
        table = gdf.sw.fit_variogram(["z", "a", "b"])
    assert len(caught) == 1
    alone = gdf.sw.fit_variogram("z")
    assert table.loc["z"].to_dict() == alone.to_series().to_dict() | {"status": alone.status}
    assert table["range"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ("fit_variogram(np.ones(300))", InputError, "no variation in the values"),
        ("fit_variogram(np.full(300, np.nan))", TooFewRowsError, "gives 0"),
        ("distance_classes(edges=[0, 50, 90]).sw.fit_variogram('z')", TooFewRowsError, "least 3"),
        ("fit_variogram('z', 'Sph')", InputError, "'spherical', 'exponential'"),
        ("fit_variogram('z', method='ols')", InputError, "'cressie', 'gstat'"),
        ("fit_variogram('z', nugget=-1)", InputError, "nugget must be"),
        ("fit_variogram('z', nugget=True)", InputError, "nugget must be"),
        ("fit_variogram('z', nu=2)", InputError, 'belongs to model="matern"'),
        ("fit_variogram('z', 'matern', nu=500)", InputError, "from 0.05 to 20"),
    ],
)
def test_bad_input(wells, call, error, message):
    with pytest.raises(error, match=message):
        frames.call(wells, call)


def _warnings_of_fits(gdf, columns):
    for values in columns:
        with warnings.catch_warnings(record=True, action="always") as caught:
            gdf.sw.fit_variogram(values)
        assert len(caught) <= 1
        yield str(caught[0].message) if caught else ""


@pytest.mark.parametrize("noise", ["normal", "lognormal"])
def test_noise_is_told_that_it_has_no_pattern(noise):
    wells = samples.wells()
    columns = getattr(np.random.default_rng(0), noise)(size=(30, len(wells)))
    assert sum("No spatial pattern" in text for text in _warnings_of_fits(wells, columns)) >= 27


def test_a_pattern_is_found_through_noise_and_within_groups():
    wells, rng = samples.wells(), np.random.default_rng(1)
    patterns = [wells.z, wells.geometry.x] * 4
    noisy = [x / x.std() + rng.normal(size=len(wells)) for x in patterns]
    assert not any("spatial pattern" in text for text in _warnings_of_fits(wells, noisy))
    halves = wells.assign(half=wells.index % 2).sw.distance_classes(by="half")
    levels = 100 * halves.half
    found = _warnings_of_fits(halves, [levels + rng.normal(size=len(wells)), levels + wells.z])
    assert ["No spatial pattern" in text for text in found] == [True, False]


def test_a_table_of_fits_ends_with_the_status_of_each():
    wells, rng = samples.wells().sw.distance_classes(40, max_lag=8), np.random.default_rng(0)
    wells = wells.assign(noise=rng.normal(size=len(wells)), trend=wells.geometry.x, flat=1.0)
    with pytest.warns(StatisticWarning):
        table = wells.sw.fit_variogram(["z", "noise", "trend", "flat"], "gaussian")
    assert table.columns[-1] == "status"
    assert table["status"].tolist() == ["ok", "no pattern", "range too long", "constant values"]
    with pytest.warns(StatisticWarning):
        table = wells.sw.fit_variogram("z", nugget=50, by=wells.index > 1)
    assert table["status"].tolist() == ["too few classes", "range too short"]
