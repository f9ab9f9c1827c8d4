"""Print the results of the four calls, on a synthetic sample or on a file of your own."""

import argparse
import sys

import geopandas as gpd
import pandas as pd

import geospatw


def parse():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="any file that geopandas reads, or a CSV with --xy")
    parser.add_argument("--value", help="the column to lag and to test")
    parser.add_argument("--events", help="a column of counts, for the rate")
    parser.add_argument("--base", help="the population at risk, for the rate")
    parser.add_argument("--xy", nargs=2, metavar=("X", "Y"), help="a CSV's coordinate columns")
    parser.add_argument("--crs", help="the CRS of --xy, such as EPSG:4326")
    parser.add_argument("-k", type=int, default=6, help="the number of neighbours (6)")
    arguments = parser.parse_args()
    if arguments.file and not arguments.value:
        parser.error("name the file's column to analyse with --value")
    if bool(arguments.events) != bool(arguments.base):
        parser.error("--events and --base go together")
    return arguments


def read(arguments):
    if arguments.xy:
        table = pd.read_csv(arguments.file)
        points = gpd.points_from_xy(*(table[name] for name in arguments.xy))
        return gpd.GeoDataFrame(table, geometry=points, crs=arguments.crs)
    reader = gpd.read_parquet if arguments.file.endswith("parquet") else gpd.read_file
    frame = reader(arguments.file)
    if not isinstance(frame, gpd.GeoDataFrame):
        raise ValueError("it has no geometry; name its coordinate columns with --xy")
    return frame


def show(call, result):
    print(f"\n>>> gdf.sw.{call}\n{result}")


def main():
    arguments = parse()
    if arguments.file:
        try:
            gdf = read(arguments)
        except (OSError, KeyError, ValueError, RuntimeError, ImportError) as error:
            sys.exit(f"Cannot read {arguments.file}: {type(error).__name__}: {error}")
        price = z = arguments.value
        events, base = arguments.events, arguments.base
    else:
        gdf = geospatw.samples.counties()
        print(f"{len(gdf)} synthetic counties. Pass --help to see how to use your own file.")
        price, z = arguments.value or "price", arguments.value or "z"
        events, base = arguments.events or "O", arguments.base or "P"

    gdf.sw.knn(arguments.k)
    show(f"knn({arguments.k})", gdf.sw.weights)
    lag = gdf.sw.lag(price, rowstd=True, diag=True)
    show(f"lag({price!r}, rowstd=True, diag=True).head()", lag.head())
    show(f"moran({z!r}, lag=1)", gdf.sw.moran(z, lag=1))
    if events:
        show(f"eb_rate({events!r}, {base!r}).head()", gdf.sw.eb_rate(events, base).head())
    else:
        print("\nName --events and --base to get eb_rate too.")


if __name__ == "__main__":
    try:
        main()
    except geospatw.GeospatwError as error:
        sys.exit(str(error))
