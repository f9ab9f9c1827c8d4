"""What a frame carries in its metadata slot: its own weights, or the builders called on it.

pandas passes the slot's value to derived frames by reference, so a `State` is immutable. The
`BuilderCall` records in it are shared and mutable on purpose: that is how a source frame learns
that a builder's result was used.
"""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import geopandas as gpd

from geospatw._support import _pickle_format
from geospatw.errors import WeightsError
from geospatw.frame import _pickling
from geospatw.frame._metadata import ATTRS_KEY, SLOT, add_slot

#: `AttachedWeights`, or `AttachedRecipe` on a Dask frame. Both have a ``recipe``.
Attached = Any


_LOCK = threading.Lock()


@dataclass(eq=False)
class BuilderCall:
    """The record of one call of a builder, shared by the source frame and the result."""

    text: str
    #: The weights that the call made. It is None for `detach`, and once the result has been used.
    weights: Attached | None
    #: Whether any call has been made on the builder's result.
    is_used: bool = False
    #: Whether the source frame has yet to warn that the builder's result went to another variable.
    needs_warning: bool = False
    #: Whether this record stands for weights read from a GeoParquet file, and not for a real call.
    is_from_file: bool = False


@dataclass(frozen=True, eq=False)
class State:
    """Everything that a frame knows about weights."""

    #: The weights that are attached to this frame, as on a builder's result.
    own: Attached | None = None
    #: The builder's call that returned this frame, or the frame that this one was derived from.
    origin: BuilderCall | None = None
    #: The latest builder that was called on this frame as a statement, with its result discarded.
    statement: BuilderCall | None = None
    #: The builders called on this frame whose results were kept, oldest first.
    assignments: tuple[BuilderCall, ...] = ()
    #: The cached queen contiguity of a frame that has no other weights.
    default: Attached | None = None
    #: The `Record` of each column that is known to hold a result. These are not pickled.
    results: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def call(self) -> BuilderCall | None:
        """The builder's call whose weights apply if the frame has none of its own."""
        unused = (call for call in reversed(self.assignments) if not call.is_used)
        return self.statement or next(unused, None)

    @property
    def chosen(self) -> Attached | None:
        """The weights that apply, or None if the frame falls back on the default."""
        call = self.call
        return self.own or (call.weights if call else None)

    def __reduce__(self) -> tuple[Any, ...]:
        own = self.own is not None
        assigned = not own and self.statement is None
        return dict, (_pickling.dump(self.chosen, own=own, assigned=assigned),)


class Contents(NamedTuple):
    """The parsed value of a slot, which is a live `State`, a plain dict or None.

    The dict comes from a pickle, a GeoParquet file or Dask.
    """

    state: State | None = None
    #: A pickled state, which `read` decodes.
    pickled: dict[str, Any] | None = None
    #: The error message for calls that need weights, if the format is newer or the file is damaged.
    fault: str = ""
    #: Whether `fault` is due to a damaged file. If so, calling a builder and discarding its result
    #: clears the fault.
    is_damaged: bool = False
    #: The entry from a GeoParquet file that has yet to be loaded, as a tuple of length 0 or 1.
    file_entries: tuple[Any, ...] = ()
    #: On a Dask partition: its number of rows when it got the weights.
    partition_size: int = -1
    #: On the meta of a Dask frame: the handle of that frame's live state.
    dask_handle: Any = None


def contents(frame: Any) -> Contents:
    """Parse the slot of ``frame``, without loading weights or raising an error."""
    stored = vars(frame).get(SLOT)
    if not isinstance(stored, dict):
        return Contents(stored)
    if "fault" in stored:
        return Contents(fault=stored["fault"], is_damaged=True)
    return Contents(
        pickled=stored,
        fault=_pickle_format.fault(stored),
        file_entries=(stored[ATTRS_KEY],) if ATTRS_KEY in stored else (),
        partition_size=stored.get("partition", -1),
        dask_handle=stored.get("dask"),
    )


def read(frame: Any) -> State:
    """Return the frame's state, decoded if the frame has just been unpickled."""
    state, pickled, fault, *_ = contents(frame)
    if fault:
        raise WeightsError(fault)
    if pickled is None or pickled["weights"] is None:
        return state or State()
    weights = _pickling.load_weights(pickled["weights"])
    if pickled["own"]:
        return State(weights)
    call = BuilderCall(weights.recipe.text, weights)
    return State(assignments=(call,)) if pickled.get("assigned") else State(statement=call)


def write_damage(frame: Any, message: str) -> None:
    """Make every call that needs the frame's weights raise an error with this message."""
    vars(frame)[SLOT] = {"fault": message}


def write(frame: Any, state: State) -> None:
    if isinstance(frame, gpd.GeoDataFrame):
        # A subclass, or a frame that was pickled without geospatw, has its own _metadata list.
        add_slot(type(frame))
        add_slot(frame)
    vars(frame)[SLOT] = state


def update(frame: Any, change: Callable[[State], State]) -> None:
    """Replace the state atomically with ``change(state)``."""
    with _LOCK:
        write(frame, change(read(frame)))


def keep_fitted(frame: Any, old: Attached, fitted: Attached) -> None:
    """Replace the weights ``old`` with ``fitted`` in the frame's state, if it still has ``old``."""

    def change(state: State) -> State:
        if state.own is old:
            return replace(state, own=fitted)
        if state.statement is not None and state.statement.weights is old:
            return replace(state, statement=replace(state.statement, weights=fitted))
        return state

    if fitted is not old:
        update(frame, change)


def mark_used(frame: Any) -> None:
    """Mark ``frame``, a builder's result, as used, which ends the source frame's fallback."""
    origin = (contents(frame).state or State()).origin
    if origin is not None:
        origin.is_used, origin.weights = True, None
