"""Print the results of the four calls, on a synthetic sample or on a file of your own."""

import argparse
import codecs
import csv
import io
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd

import geospatw


def parse():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "file", nargs="?", help="a file for geopandas, or a CSV with --xy and --crs"
    )
    parser.add_argument("--value", help="the column to lag and to test")
    parser.add_argument("--events", help="a column of counts, for the rate")
    parser.add_argument("--base", help="the population at risk, for the rate")
    parser.add_argument("--xy", nargs=2, metavar=("X", "Y"), help="a CSV's coordinates, with --crs")
    parser.add_argument("--crs", help="the CRS of --xy, such as EPSG:4326")
    parser.add_argument("-k", type=int, default=6, help="the number of neighbours (6)")
    arguments = parser.parse_args()
    if arguments.file and not arguments.value:
        parser.error("name the file's column to analyse with --value")
    if bool(arguments.events) != bool(arguments.base):
        parser.error("--events and --base go together")
    return arguments


def decode(content):
    """Spreadsheets save UTF-8, UTF-16 or the Windows code page."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if 0 in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def key(name):
    """A column's name, whatever its letter case and spacing."""
    return " ".join(str(name).replace("_", " ").split()).casefold()


def find_header(lines, wanted):
    """The line and the separator that give the coordinate columns. A title may stand above."""
    for at, line in enumerate(lines[:50]):
        for separator in ",;\t| ":
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            if set(map(key, wanted)) <= set(map(key, cells)):
                return at, separator
    raise ValueError(
        f"no header has the columns {wanted[0]!r} and {wanted[1]!r} that --xy names. "
        "Name them, and their CRS with --crs. "
        f"The file begins with {''.join(lines[:2])[:200]!r}."
    )


def numbers(column, separator):
    """Text as numbers. A comma or point that may separate thousands is refused."""
    texts = column.str.strip().replace("", None)
    marked = texts[texts.str.contains("[.,]", na=False)]
    unusual = "." if separator == ";" else ","
    if len(marked) and marked.str.fullmatch(rf"-?[1-9]\d{{0,2}}[{unusual}]\d{{3}}").all():
        raise ValueError(
            f"in the column {column.name!r}, the {unusual!r} in {marked.iloc[0]!r} may mark "
            "decimals or thousands. Save the numbers without thousands separators."
        )
    if not marked.str.contains(".", regex=False).any():
        texts = texts.str.replace(",", ".")
    values = pd.to_numeric(texts, errors="coerce")
    wrong = texts[values.isna() & texts.notna()]
    if len(wrong):
        raise ValueError(
            f"the column {column.name!r} holds {wrong.iloc[0]!r}, which is no plain number."
        )
    return values.astype(float)


def read_points(arguments, columns):
    text = decode(Path(arguments.file).read_bytes())
    if "\0" in text:
        raise ValueError("--xy and --crs take a CSV file, and this is no text. Save it as CSV.")
    lines = io.StringIO(text.rstrip("\x1a"), newline=None).readlines()
    at, separator = find_header(lines, arguments.xy)
    body = io.StringIO("".join(lines[at:]))
    table = pd.read_csv(body, sep=separator, dtype=str, skipinitialspace=True, index_col=False)
    table = with_names(table.dropna(how="all", ignore_index=True), [*arguments.xy, *columns])
    if any(key(cell) in ("total", "totals", "sum") for cell in table.tail(1).to_numpy().flat):
        raise ValueError("its last row holds totals, and no place. Remove that row.")
    for name in table.columns.intersection([*arguments.xy, *columns]):
        table[name] = numbers(table[name], separator)
    points = gpd.points_from_xy(*(table[name] for name in arguments.xy))
    return gpd.GeoDataFrame(table, geometry=points, crs=arguments.crs)


def with_names(table, wanted):
    """Spell the columns as the command line does."""
    spellings = {key(name): name for name in wanted if name not in table.columns}
    return table.rename(columns=lambda name: spellings.get(key(name), name))


def read(arguments):
    columns = [name for name in (arguments.value, arguments.events, arguments.base) if name]
    if arguments.xy:
        return read_points(arguments, columns)
    reader = gpd.read_parquet if arguments.file.endswith("parquet") else gpd.read_file
    frame = reader(arguments.file)
    if not isinstance(frame, gpd.GeoDataFrame):
        raise ValueError(
            "it has no geometry; name its coordinates with --xy and their CRS with --crs"
        )
    return with_names(frame, columns)


def show(call, result):
    print(f"\n>>> gdf.sw.{call}\n{result}")


def main():
    arguments = parse()
    if arguments.file:
        try:
            gdf = read(arguments)
        except (OSError, ValueError, RuntimeError, ImportError, csv.Error) as error:
            sys.exit(f"Cannot read {arguments.file}: {error}")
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
