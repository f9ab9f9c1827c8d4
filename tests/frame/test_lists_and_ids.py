"""Telling a list of names from a list of values, and which column holds a file's ids."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geospatw
from geospatw.errors import FileFormatError, WeightsError
from geospatw.samples import grid, line


def test_a_list_may_hold_one_name_that_is_a_number():
    cells = grid().rename(columns={"value": 7})
    assert cells.sw.lag([7]).columns.tolist() == [7]


def test_a_list_of_text_for_each_row_is_values():
    cells, halves = line([1, 2, 3, 5, 9, 7, 6, 2]), list("aaaabbbb")
    assert cells.sw.moran("value", by=halves).index.tolist() == ["a", "b"]
    assert cells.sw.aggregate(halves, "mode")[[0, 7]].tolist() == ["a", "b"]


@pytest.mark.parametrize(("shared", "is_named"), [(3, False), (5, True)])
def test_a_layer_names_the_ids_only_if_that_column_holds_most_of_them(tmp_path, shared, is_named):
    path = tmp_path / "w.gwt"
    path.write_text("0 8 code UNKNOWN\n" + "".join(f"{at} {at % 8 + 1} 1\n" for at in range(1, 9)))
    cells = line(range(8)).assign(code=[*range(1, shared + 1), *range(100, 108 - shared)])
    if is_named:
        with pytest.raises(FileFormatError, match="column 'code'"):
            cells.sw.read(path)
    else:
        with pytest.warns(geospatw.GeospatwWarning):
            assert cells.sw.read(path).sw.lag("value")[7] == 0


@pytest.mark.parametrize("first", [0, 1])
def test_ids_that_are_row_numbers_are_pointed_out(tmp_path, first):
    path = tmp_path / "w.gal"
    path.write_text("3\n" + "".join(f"{first + at} 1\n{first + (at + 1) % 3}\n" for at in range(3)))
    with pytest.raises(FileFormatError, match="look like row numbers"):
        line([5, 6, 7]).assign(code=[70, 80, 90]).sw.read(path, id="code")


def test_a_heading_that_fits_no_row_is_refused_if_the_others_fit(tmp_path):
    path = tmp_path / "w.csv"
    path.write_text("a,x,y\n0,1,0\n1,0,1\n0,1,0\n")
    with pytest.raises(FileFormatError, match="matches nothing"):
        line(range(3)).set_axis(list("abc")).sw.read(path)


@pytest.mark.filterwarnings("ignore::geospatw.GeospatwWarning")
def test_ties_in_a_table_of_distances_go_by_id_among_rows_at_one_place():
    ids = pd.Index(list("cab"))
    gdf = gpd.GeoDataFrame(index=ids, geometry=gpd.points_from_xy([0] * 3, [0] * 3))
    built = gdf.sw.knn(1, distances=pd.DataFrame(1 - np.eye(3), ids, ids))
    assert built.sw.lag([3.0, 1.0, 2.0]).to_dict() == {"c": 1, "a": 2, "b": 1}


def test_only_fixed_links_are_called_so_at_new_places():
    cells = grid()
    with pytest.raises(WeightsError, match="as fixed links"):
        cells.sw.freeze().sw.lag("value", at=cells.centroid)


def test_complete_pareto_weights_are_refused_at_exactly_the_limit():
    gdf = line(range(6))
    with geospatw.set_options(max_links=30):
        assert gdf.sw.pareto().sw.weights.sparse.nnz == 30
    with geospatw.set_options(max_links=29), pytest.raises(WeightsError, match="all pairs"):
        gdf.sw.pareto().sw.lag("value")
