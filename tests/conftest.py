import os
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import geospatw  # noqa: F401

os.environ.setdefault("MPLBACKEND", "Agg")
# xdist's workers inherit this. Their idle BLAS threads would otherwise compete for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("GEOSPATW_TEST_EXAMPLES", "18")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("GEOSPATW_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("GEOSPATW_TEST_DATA does not name the folder of published data sets")
    return Path(folder)


@pytest.fixture(scope="session")
def published(data_folder):
    """Read one of the published data sets by name."""

    def read(name):
        if name == "thick":
            table = pd.read_csv(data_folder / "thick.csv")
            return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.East, table.North))
        if name == "king_county_sales":
            table = pd.read_csv(data_folder / "king_county_sales.csv")
            points = gpd.points_from_xy(table.long, table.lat)
            return gpd.GeoDataFrame(table, geometry=points, crs=4326)
        return gpd.read_file(data_folder / f"{name}.shp")

    return read


@pytest.fixture(scope="session")
def shipped():
    """Read one of the data sets that come with libpysal."""
    examples = pytest.importorskip("libpysal.examples")
    return lambda name: gpd.read_file(examples.get_path(f"{name}.shp"))
