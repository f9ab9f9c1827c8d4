"""Task graphs in stages, each with one task for each partition."""

import uuid
from collections.abc import Callable, Iterable, Sequence
from operator import getitem
from typing import Any, TypeAlias

from dask._task_spec import List, Task, TaskRef
from dask.delayed import Delayed

#: A ``dask_geopandas.GeoDataFrame``.
Frame: TypeAlias = Any
#: The partitions that send a message, each with the one that receives it.
Pairs: TypeAlias = Iterable[tuple[int, int]]


class Each(list[Any]):
    """One argument for each partition: a plain value, or the result of an earlier task."""


class Flow:
    def __init__(self, keys: Sequence[Any], token: str) -> None:
        self.partitions = Each(map(TaskRef, keys))
        self.tasks: dict[Any, Task] = {}
        self._token = token

    def _name(self, job: str) -> str:
        return f"sw-{job.strip('_')}-{self._token}{len(self.tasks):08x}"

    def _add(self, key: Any, work: Callable[..., Any], *arguments: Any) -> TaskRef:
        self.tasks[key] = Task(key, work, *arguments)
        return TaskRef(key)

    def each(self, work: Callable[..., Any], *arguments: Any) -> Each:
        """A task for each partition. Arguments that are no `Each` go to all of them."""
        name = self._name(work.__name__)
        return Each(
            self._add((name, at), work, *(a[at] if isinstance(a, Each) else a for a in arguments))
            for at in range(len(self.partitions))
        )

    def deliver(self, outboxes: Each, pairs: Pairs) -> Each:
        """From dicts of messages by receiver, each receiver's list in the order of senders."""
        name = self._name("message")
        inboxes: list[list[TaskRef]] = [[] for _ in self.partitions]
        for sender, receiver in sorted(pairs):
            message = self._add((name, sender, receiver), getitem, outboxes[sender], receiver)
            inboxes[receiver].append(message)
        return Each(List(*inbox) for inbox in inboxes)

    def reduce(self, work: Callable[[list[Any]], Any], results: Each) -> TaskRef:
        """One task on the results of all partitions, which must be small."""
        return self._add(self._name(work.__name__), work, List(*results))


def compute(frame: Frame, stages: Callable[[Flow], Each]) -> list[Any]:
    """Run stages on a frame now, and fetch the last one's results."""
    frame = frame.optimize()
    flow = Flow(frame.__dask_keys__(), uuid.uuid4().hex)
    results = flow.reduce(list, stages(flow))
    return Delayed(results.key, {**frame.__dask_graph__(), **flow.tasks}).compute()
