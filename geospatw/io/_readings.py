"""The choice among several readings of an ambiguous input.

The readings are listed by likelihood, and those that fit the input and the frame are kept. If the
kept readings give different links, the first is used, and a warning says how to confirm that
choice.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import pandas as pd
from scipy.sparse import csr_array

from geospatw._support._typing import Column, Ints
from geospatw.errors import InputError, TooManyLinksError, WeightsError
from geospatw.io._links import ParsedLinks

T = TypeVar("T")


class Reading(NamedTuple):
    """One way to read an input: its links, with each id matched to a row."""

    links: ParsedLinks
    #: The frame's row position for each id in ``links.ids``, or -1.
    found: Ints
    #: The id of each of the frame's rows, against which the input's ids were matched.
    keys: pd.Index
    #: The id column by which the weights will be keyed.
    id: Column
    #: All links in the frame's order, including the diagonal.
    matrix: csr_array


def those_that_fit(attempts: Iterable[Callable[[], list[T]]]) -> list[T]:
    """Call each of ``attempts``, and concatenate the results of those that raise no error.

    If all of them fail, raise the first error.
    """
    results: list[T] = []
    errors = []
    for attempt in attempts:
        try:
            results += attempt()
        except TooManyLinksError:
            raise
        except (InputError, WeightsError) as error:
            errors.append(error)
    if not results:
        raise errors[0]
    return results


def likeliest(readings: list[Reading]) -> Reading:
    """Return the likeliest of ``readings``, with a warning if another gives different links."""
    if len(readings) > 1:
        # Prefer readings with a regular diagonal, since a wrong one tends to create stray
        # self-links.
        readings = [each for each in readings if each.links.has_regular_diagonal] or readings
    taken, *others = readings
    rivals = [other.links for other in others if (other.matrix != taken.matrix).nnz]
    warning = taken.links.warning or (_ambiguity_warning(taken.links, rivals) if rivals else None)
    if warning:
        taken.links.reporter.warn("ambiguous_layout", warning)
    return taken


def _ambiguity_warning(taken: ParsedLinks, rivals: list[ParsedLinks]) -> str:
    """Return a warning that names the first `Choice` on which ``taken`` and ``rivals`` differ."""
    theirs = dict.fromkeys(choice for rival in rivals for choice in rival.choices)
    for ours in taken.choices:
        others = [choice for choice in theirs if choice.subject == ours.subject and choice != ours]
        if others:
            break
    return (
        f"it can be read in ways that give different links. This call took {ours.subject} for "
        f"{ours.meaning}; to confirm that, {ours.remedy}."
    ) + "".join(f" For {other.meaning}, {other.remedy}." for other in others)
