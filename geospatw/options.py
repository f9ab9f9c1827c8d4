"""Settings that hold for the whole process."""

from dataclasses import replace
from typing import Any, Self

from geospatw._support import _checks, _settings

__all__ = ["set_options"]


class set_options:
    """Change settings permanently, or within a ``with`` block.

    On a Dask frame, the settings at the time of a call go to the workers with its tasks.

    Parameters
    ----------
    threads : int, optional
        Threads that one call may use; at first, one for each usable core. No result depends on it.
        A Dask task always uses one.
    max_links : int, optional
        Weights with more links are refused before they are built; at first 200 million. A link
        takes 12 bytes, and about three times that while it is built.
    progress : bool, optional
        Whether work that lasts over two seconds shows a bar, if tqdm is installed; at first True.
    default_weights : bool, optional
        Whether polygons without weights get queen contiguity; at first True. With False they give
        an error, so that you hear of weights that ``dissolve`` or a file has dropped.

    Notes
    -----
    ``max_links`` is checked by an exact count or on a sample of rows, and the usual cause of too
    many links is a distance in the wrong unit. It does not bind the calls that make no matrix:
    `moran` and `geary` on distance classes and uncut Pareto weights, `correlogram` on classes, and
    `variogram`.

    The bar goes to standard error, or is a widget in a notebook with ipywidgets. Ctrl-C, or a
    notebook's stop button, ends a long call and leaves the frame usable.

    Examples
    --------
    >>> with geospatw.set_options(max_links=100):
    ...     geospatw.samples.sales().sw.knn(6)
    Traceback (most recent call last):
    geospatw.errors.TooManyLinksError: These weights would hold about 1,200 links, ...
    """

    def __init__(
        self,
        *,
        threads: int | None = None,
        max_links: int | None = None,
        progress: bool | None = None,
        default_weights: bool | None = None,
    ) -> None:
        changes: dict[str, Any] = {}
        if threads is not None:
            changes["threads"] = _checks.whole("threads", threads)
        if max_links is not None:
            changes["max_links"] = _checks.whole("max_links", max_links)
        if progress is not None:
            changes["progress"] = _checks.flag("progress", progress)
        if default_weights is not None:
            changes["default_weights"] = _checks.flag("default_weights", default_weights)
        self._before = _settings.current()
        _settings.change(replace(self._before, **changes))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        _settings.change(self._before)

    def __repr__(self) -> str:
        settings = (f"{name}={value}" for name, value in vars(_settings.current()).items())
        return f"set_options({', '.join(settings)})"
