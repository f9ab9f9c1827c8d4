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
    """A call of a builder. The frame that it was made on and its result share this record."""

    text: str
    #: None for `detach`.
    weights: Attached | None
    #: Whether anything was computed on the result.
    is_used: bool = False
    #: Whether the source frame must still warn that the weights were assigned to another variable.
    needs_warning: bool = False
    #: Whether it stands for the weights that a GeoParquet file held.
    is_from_file: bool = False


@dataclass(frozen=True, eq=False)
class State:
    """Everything that a frame knows about weights."""

    own: Attached | None = None
    #: The call that returned this frame, or one that it derives from.
    origin: BuilderCall | None = None
    #: The latest statement.
    statement: BuilderCall | None = None
    #: The calls whose results were kept, oldest first.
    assignments: tuple[BuilderCall, ...] = ()
    #: The cached queen contiguity of a frame that has no other weights.
    default: Attached | None = None
    #: The `Record` of each column that is known to hold a result. These are not pickled.
    results: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def call(self) -> BuilderCall | None:
        """The builder's call that decides, if the frame has no weights of its own."""
        unused = (call for call in reversed(self.assignments) if not call.is_used)
        return self.statement or next(unused, None)

    @property
    def chosen(self) -> Attached | None:
        """The weights that apply, or None if that is the default."""
        call = self.call
        return self.own or (call.weights if call else None)

    def __reduce__(self) -> tuple[Any, ...]:
        own = self.own is not None
        assigned = not own and self.statement is None
        return dict, (_pickling.dump(self.chosen, own=own, assigned=assigned),)


class Contents(NamedTuple):
    """What a slot holds. pandas, pickle and Dask carry all but a live `State` as a plain dict."""

    state: State | None = None
    #: A pickled state, which `read` decodes.
    pickled: dict[str, Any] | None = None
    #: The error for calls that need weights: the format is a later one, or the file is damaged.
    fault: str = ""
    is_damaged: bool = False
    #: The entry of a GeoParquet file that has yet to be loaded, as a list of one or none.
    file_entries: tuple[Any, ...] = ()
    #: On a Dask partition: its number of rows when it got the weights.
    partition_size: int = -1
    #: On the meta of a Dask frame: the handle of that frame's live state.
    dask_handle: Any = None


def contents(frame: Any) -> Contents:
    """Tell the stored forms of a slot apart, without loading weights or raising an error."""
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
        # A subclass, or a frame that was pickled without geospatw, has a list of its own.
        add_slot(type(frame))
        add_slot(frame)
    vars(frame)[SLOT] = state


def update(frame: Any, change: Callable[[State], State]) -> None:
    """Replace the state atomically with ``change(state)``."""
    with _LOCK:
        write(frame, change(read(frame)))


def keep_fitted(frame: Any, old: Attached, fitted: Attached) -> None:
    """Cache the weights that were fitted to this frame, unless its state has changed meanwhile."""

    def change(state: State) -> State:
        if state.own is old:
            return replace(state, own=fitted)
        if state.statement is not None and state.statement.weights is old:
            return replace(state, statement=replace(state.statement, weights=fitted))
        return state

    if fitted is not old:
        update(frame, change)


def mark_used(frame: Any) -> None:
    """Record a call on a builder's result. The source frame stops falling back on its weights."""
    origin = (contents(frame).state or State()).origin
    if origin is not None:
        origin.is_used, origin.weights = True, None
