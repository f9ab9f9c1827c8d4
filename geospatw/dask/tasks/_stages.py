"""Task graphs in stages, each with one task for each partition."""

import copy
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from operator import getitem
from typing import Any, TypeAlias

import dask.dataframe as dd
from dask.task_spec import List, Task, TaskRef

from geospatw._support import _settings
from geospatw._support._settings import Settings
from geospatw.dask.tasks import _internals, _lazy
from geospatw.dask.tasks._internals import Frame, Labelled, Tasks

#: Pairs of (sender, receiver) partition numbers.
Messages: TypeAlias = Iterable[tuple[int, int]]

#: The number of results that one task of a tree reduction combines.
_FAN_IN = 8
#: The memory that all partitions together may use for one set of `Cached` results.
CACHE_BYTES = 1e9


class PerPartition(list[Any]):
    """One argument for each partition: a plain value, or the result of an earlier task."""


def _task_settings() -> Settings:
    """Return the caller's options, without threads or a progress bar, for use inside a task."""
    return replace(_settings.current(), threads=1, progress=False)


def _run(settings: Settings, work: Callable[..., Any], *arguments: Any) -> Any:
    with _settings.scoped(_settings.of_thread, settings):
        return work(*arguments)


def _identity(value: Any) -> Any:
    return value


class TaskGraph:
    """Collects Dask tasks stage by stage. Each method adds tasks and returns their references."""

    def __init__(
        self, keys: Sequence[Any], token: str, settings: Settings, client: Any = None
    ) -> None:
        self.partitions = PerPartition(map(TaskRef, keys))
        self.by_key: Tasks = {}
        #: The client of the cluster that these tasks are about to be sent to, if any.
        self.client = client
        self._token, self._settings = token, settings

    def _name(self, job: str) -> str:
        return f"sw-{job.strip('_')}-{self._token}{len(self.by_key):08x}"

    def _add(self, key: Any, work: Callable[..., Any], *arguments: Any) -> TaskRef:
        self.by_key[key] = Task(key, _run, self._settings, work, *arguments)
        return TaskRef(key)

    def one(self, work: Callable[..., Any], *arguments: Any) -> TaskRef:
        """Add a single task."""
        return self._add((self._name(work.__name__), 0), work, *arguments)

    def each(self, work: Callable[..., Any], *arguments: Any) -> PerPartition:
        """Add a task for each partition.

        Each task gets its partition's item of every `PerPartition` argument. Other arguments are
        passed unchanged.
        """
        name = self._name(work.__name__)
        return PerPartition(
            self._add(
                (name, at), work, *(a[at] if isinstance(a, PerPartition) else a for a in arguments)
            )
            for at in range(len(self.partitions))
        )

    def deliver(self, outboxes: PerPartition, pairs: Messages) -> PerPartition:
        """Pass messages between partitions, and return each partition's inbox, sorted by sender.

        ``outboxes`` holds a dict for each partition, which maps each receiver to its message.
        """
        name = self._name("message")
        inboxes: list[list[TaskRef]] = [[] for _ in self.partitions]
        for sender, receiver in sorted(pairs):
            message = self._add((name, sender, receiver), getitem, outboxes[sender], receiver)
            inboxes[receiver].append(message)
        return PerPartition(List(*inbox) for inbox in inboxes)

    def gather(self, results: PerPartition) -> TaskRef:
        """Add a task that lists the results of all partitions. They must be small."""
        return self.one(list, List(*results))

    def reduce(self, join: Callable[[Any], Any], results: list[TaskRef]) -> TaskRef:
        """Add a tree reduction of ``results``, which are lists with one item per column.

        ``join`` combines the items of one column from several partitions.
        """
        batches = [results[at : at + _FAN_IN] for at in range(0, len(results), _FAN_IN)]
        joined = [self.one(join_by_column, join, List(*batch)) for batch in batches]
        return joined[0] if len(joined) == 1 else self.reduce(join, joined)


def join_by_column(join: Callable[[Any], Any], parts: list[list[Any]]) -> list[Any]:
    """Return ``join`` of each column's items. Each of ``parts`` has one item per column."""
    return list(map(join, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Cached:
    """Results that are kept where they were computed, so that later graphs can reuse them."""

    #: Futures on the client's cluster, or without a client the results themselves.
    results: list[Any]
    client: Any = None
    #: Whether this is the scheduler's unpickled copy, whose results are task references.
    is_sent: bool = False

    def recall(self, client: Any) -> list[Any]:
        """Return the results as task arguments, or [] if ``client`` cannot reach them."""
        if self.is_sent:
            return self.results
        if client is not self.client:
            return []
        if client is None:
            return self.results
        if any(future.cancelled() for future in self.results):
            return []
        return [TaskRef(future.key) for future in self.results]

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle task references instead of the results. A lazy result is pickled when it is sent to
        # a scheduler, which then builds the tasks.
        client = _internals.current_client()
        return Cached, (self.recall(client) if client else [], None, True)


def compute_and_cache(
    frame: Frame, stages: Callable[[TaskGraph], tuple[TaskRef, list[TaskRef]]]
) -> tuple[Any, Cached]:
    """Run ``stages`` now, and return the fetched result and the cached ones.

    ``stages`` returns one task whose result is fetched, and a list of tasks to cache.
    """
    upstream, keys = _internals.graph_of(frame)
    client = _internals.current_client()
    tasks = TaskGraph(keys, uuid.uuid4().hex, _task_settings(), client)
    fetched, cached = stages(tasks)
    graph, keys = upstream | tasks.by_key, [result.key for result in (fetched, *cached)]
    if client is None:
        first, *others = _internals.scheduler_of(frame)(graph, keys)
        return first, Cached(others)
    first, *others = client.get(graph, keys, sync=False)
    return client.gather(first), Cached(others, client)


def compute_pairs(
    frame: Frame, stages: Callable[[TaskGraph], PerPartition]
) -> tuple[list[Any], Cached]:
    """Run ``stages`` now, whose last stage gives a pair for each partition.

    Return a list of the first items, and the second items as `Cached`.
    """

    def split(tasks: TaskGraph) -> tuple[TaskRef, list[TaskRef]]:
        pairs = stages(tasks)
        return tasks.gather(tasks.each(getitem, pairs, 0)), tasks.each(getitem, pairs, 1)

    return compute_and_cache(frame, split)


@dataclass(frozen=True)
class Broadcast:
    """A result that many later tasks need. A copy stays on the cluster, so it is not sent again."""

    value: Any
    cached: Cached

    def argument(self, tasks: TaskGraph) -> TaskRef:
        [held] = self.cached.recall(tasks.client) or [self.value]
        return tasks.one(_identity, held)

    def __reduce__(self) -> tuple[Any, ...]:
        cached = copy.copy(self.cached)  # copying applies Cached.__reduce__
        return Broadcast, (None if cached.results else self.value, cached)


def compute_broadcast(frame: Frame, stages: Callable[[TaskGraph], TaskRef]) -> Broadcast:
    """Run ``stages`` now, and return the result both fetched and cached, as a `Broadcast`."""

    def twice(tasks: TaskGraph) -> tuple[TaskRef, list[TaskRef]]:
        result = stages(tasks)
        return result, [result]

    return Broadcast(*compute_and_cache(frame, twice))


def compute(frame: Frame, stages: Callable[[TaskGraph], PerPartition]) -> list[Any]:
    """Run ``stages`` now, and return the last stage's result for each partition."""
    return compute_and_cache(frame, lambda tasks: (tasks.gather(stages(tasks)), []))[0]


@dataclass(frozen=True)
class LazyStages:
    """Stages that run when their result is computed, with the options set when they were made."""

    add_to: Callable[[TaskGraph], PerPartition]
    settings: Settings = field(default_factory=_task_settings)

    def __call__(self, keys: Sequence[Any], token: str, is_sent: bool) -> tuple[Tasks, list[Any]]:
        client = _internals.current_client() if is_sent else None
        tasks = TaskGraph(keys, token, self.settings, client)
        results = self.add_to(tasks)
        return tasks.by_key, [result.key for result in results]


def lazy(frame: Frame, stages: Callable[[TaskGraph], PerPartition], meta: Labelled) -> Any:
    """Return the last stage's results as a Dask Series or DataFrame. The stages must pickle."""
    return _lazy.lazy(frame, LazyStages(stages), meta)


def lazy_table(frame: Frame, stages: Callable[[TaskGraph], PerPartition], meta: Labelled) -> Any:
    """Return the last stage's results as a Dask DataFrame whose rows are not the frame's."""
    upstream, parts = _internals.graph_of(frame)
    tasks, keys = LazyStages(stages)(parts, uuid.uuid4().hex, False)
    return dd.from_graph(upstream | tasks, meta, [None] * (len(keys) + 1), keys, "sw-table")
