"""The errors and warnings of geospatw.

Each error here is a `GeospatwError` and also the built-in exception that fits it. Python raises its
own ``TypeError`` for an unknown keyword. Every warning is a `GeospatwWarning`, so one filter can
silence or escalate them all.
"""


class GeospatwError(Exception):
    """Base of all errors that geospatw raises."""


class InputError(GeospatwError, ValueError):
    """An argument or a column holds a value that the call cannot use."""


class ColumnError(InputError, KeyError):
    """A column or a row label is not there."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class GeometryError(InputError):
    """The geometries or their CRS do not suit the builder."""


class FileFormatError(InputError):
    """A weights file is damaged or ambiguous, or its format cannot hold the weights."""


class FileAccessError(InputError, OSError):
    """The system refused to read or write a file."""


class MissingFileError(FileAccessError, FileNotFoundError):
    """A file or its folder is not there."""


class WeightsError(GeospatwError, ValueError):
    """There are no weights, they do not fit the rows, or they leave nothing to compute."""


class TooManyLinksError(WeightsError):
    """The weights would hold more links than the option ``max_links`` allows."""


class TooFewRowsError(WeightsError, GeometryError):
    """Too few rows or links are left. With ``by=``, such a group gets NaN and a warning."""


class NotGeoDataFrameError(GeospatwError, AttributeError):
    """``.sw`` was used on a frame without an active geometry column."""


class MissingExtraError(GeospatwError, ImportError):
    """The call needs an optional package that is not installed."""


class GeospatwWarning(UserWarning):
    """Base of all warnings that geospatw gives."""


class IslandWarning(GeospatwWarning):
    """Some rows have no neighbours."""


class GeometryWarning(GeospatwWarning):
    """Narrow gaps, repeated places or a doubtful unit affect which rows are neighbours."""


class WeightsWarning(GeospatwWarning):
    """The weights in use may not be the ones that were meant."""


class StatisticWarning(GeospatwWarning):
    """A statistic is undefined, or cannot mean what its name suggests."""
