"""The methods of ``gdf.sw.plot`` and ``explore``, which gather what `geospatw.plot` draws."""
