"""A function of the frame, or a pandas.col expression, can stand for any column."""

import inspect

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import geospatw
from geospatw import errors, samples

needs_col = pytest.mark.skipif(not hasattr(pd, "col"), reason="pandas.col came with pandas 3")
pytestmark = pytest.mark.filterwarnings("ignore::geospatw.errors.GeospatwWarning")

#: In each call, c("name") stands for a column argument.
CALLS = [
    "lag(c('price'))",
    "lag([c('price'), 'z', c('P')])",
    "aggregate(c('z'), lambda values: values.max())",
    "crude_rate(c('O'), c('P'))",
    "eb_rate(events=c('O'), base=c('P'), by=c('half'))",
    "spatial_rate([c('O'), c('P')], c('P'))",
    "moran(c('z'), other=c('price')).to_series()",
    "geary([c('z'), c('price')], by=c('half'))",
    "lee(c('z'), y=c('price')).to_series()",
    "join_counts(c('half'))",
    "local_moran(c('z'), other=c('price'))",
    "local_geary([c('z'), c('price')], joint=True)",
    "residual_tests(c('price'), [c('z'), c('P')])",
    "correlogram(c('z'), max_lag=2)",
    "variogram(c('z'), by=c('half'))",
    "regions(c('half'))",
    "blocks(c('half')).sw.links()",
    "knn(2, by=c('half'), coords=(c('z'), c('price'))).sw.links()",
    "band(5e4, time=c('O'), window='past').sw.links()",
    "freeze(id=c('fips')).sw.links()",
]
FORMS = {
    "function": lambda name: lambda d: d[name] * 2,
    "pd.col": lambda name: pd.col(name) * 2,
}


@pytest.fixture
def counties():
    return samples.counties(40).assign(half=np.arange(40) % 2).sw.knn(5)


@pytest.mark.parametrize("form", ["function", pytest.param("pd.col", marks=needs_col)])
@pytest.mark.parametrize("call", CALLS)
def test_an_expression_equals_its_series(counties, call, form):
    found = eval(f"sw.{call}", {"sw": counties.sw, "c": FORMS[form]})
    expected = eval(f"sw.{call}", {"sw": counties.sw, "c": lambda name: counties[name] * 2})
    (assert_series_equal if found.ndim == 1 else assert_frame_equal)(found, expected)
    assert found.attrs == expected.attrs


def test_every_parameter_that_is_documented_as_a_column_takes_expressions(counties):
    def fails(_):
        raise ZeroDivisionError("here")

    checked = 0
    for owner in (counties.sw, counties.sw.plot):
        for name, method in inspect.getmembers(type(owner), inspect.isfunction):
            for argument in inspect.signature(method).parameters if name[0] != "_" else []:
                kinds = ("column", "list of columns", "DataFrame or column")
                if any(f"\n{argument} : {kind}" in inspect.getdoc(method) for kind in kinds):
                    with pytest.raises(errors.InputError, match=f"{argument}= raised Zero"):
                        method(owner, **{argument: fails})
                    checked += 1
    assert checked > 80


def test_plots_take_expressions(counties):
    pytest.importorskip("matplotlib.pyplot")
    plot = counties.sw.plot
    assert plot.stdmap(lambda d: d.sw.lag("z")).get_title() == (
        plot.stdmap(counties.sw.lag("z")).get_title()
    )
    assert len(plot.clusters(lambda d: d.sw.local_moran(["z", "price"]))) == 2
    assert "row 3" in plot(focal=lambda d: d.index == 3).get_title()


def test_an_expression_is_evaluated_once(counties):
    seen = []
    counties.sw.local_moran(lambda d: seen.append(len(d)) or d["z"], by="half")
    assert seen == [40]


def test_a_label_wins_over_a_callable(counties):
    frame = counties.rename(columns={"z": np.log})
    assert frame.sw.lag(np.log).tolist() == counties.sw.lag("z").tolist()
    assert frame.sw.lag([np.log, "price"]).shape == (40, 2)
    by_level = counties.set_index("z").rename_axis(index=[len])
    assert by_level.sw.lag(len).tolist() == counties.sw.lag("z").tolist()


@pytest.mark.parametrize(
    ("expression", "fault"),
    [
        (lambda d: d["nope"], "KeyError: 'nope'"),
        (lambda d: d["z"].to_numpy()[:3], "3 values for 40 rows"),
        (lambda d: d["z"].head(3), "no value for rows 3, 4"),
        (lambda d: d["z"].mean(), "is no column"),
        (lambda d: None, "is no column"),
        (lambda: 1, "TypeError"),
        (lambda d: d.sw.lag("nope"), "no column 'nope'"),
    ],
)
def test_an_error_names_the_argument(counties, expression, fault):
    with pytest.raises(errors.InputError, match=f"other=.*{fault}"):
        counties.sw.moran("z", other=expression)
    with pytest.raises(errors.InputError, match=f"base=.*{fault}"):
        counties.sw.crude_rate(["O", "O"], ["P", expression])


@needs_col
def test_a_misspelt_pandas_column_names_the_argument(counties):
    with pytest.raises(errors.InputError, match=r"column=.*'nope'"):
        counties.sw.lag(pd.col("nope") + 1)


def test_a_warning_points_at_the_callers_line(counties):
    with pytest.warns(geospatw.GeospatwWarning) as caught:
        counties.sw.moran(lambda d: d.sw.lag("z"))
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("form", ["function", pytest.param("pd.col", marks=needs_col)])
@pytest.mark.parametrize(
    "call",
    ["lag([c('price'), 'z'])", "eb_rate(c('O'), c('P'))", "getis_ord(c('z'), permutations=0)"],
)
def test_on_dask(counties, call, form):
    dask_geopandas = pytest.importorskip("dask_geopandas")
    ddf = dask_geopandas.from_geopandas(counties.sw.detach(), 3).sw.knn(5)
    found = eval(f"sw.{call}", {"sw": ddf.sw, "c": FORMS[form]}).compute()
    expected = eval(f"sw.{call}", {"sw": counties.sw, "c": FORMS[form]})
    (assert_series_equal if found.ndim == 1 else assert_frame_equal)(found, expected)
    with pytest.raises(errors.InputError, match="column= raised"):
        ddf.sw.moran(lambda d: d["nope"])
    with pytest.raises(errors.InputError, match="work in memory"):
        ddf.sw.regions("half")
