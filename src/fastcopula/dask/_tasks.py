"""Making tasks, and getting the values that they share to the workers."""

import math
import pickle
import uuid
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, TypeVar

from fastcopula._numerics.pickling import dumps
from fastcopula._runtime.caching import cached_property
from fastcopula._runtime.threads import alone

try:
    dask: Any = import_module("dask")
    cloudpickle: Any = import_module("cloudpickle")
    import_module("dask.array")
except ImportError as error:
    raise ImportError("fastcopula.dask needs Dask: pip install 'fastcopula[dask]'") from error

Item = TypeVar("Item")
Result = TypeVar("Result")

_BYTES_A_MESSAGE = 1 << 22  # Dask warns of a graph above 10 MB
_MOST_ITEMS_A_TASK = 32
_TASKS_A_THREAD = 4


class Parcel:
    """A value that Dask does not look into. It is pickled once, and only if it leaves the process.

    Schedulers and workers pass it on as bytes, and a worker unpickles it when a task first asks.
    """

    def __init__(self, value: Any) -> None:
        self.value = value

    @classmethod
    def from_bytes(cls, *parts: bytes) -> "Parcel":
        parcel = cls.__new__(cls)
        parcel.pickled = b"".join(parts)
        return parcel

    @cached_property
    def value(self) -> Any:
        return pickle.loads(self.pickled)

    @cached_property
    def pickled(self) -> bytes:
        try:
            return dumps(self.value, cloudpickle.Pickler)
        except (pickle.PicklingError, TypeError) as error:
            raise TypeError(
                f"the model, the loss or the data cannot be sent to Dask's workers: {error}; "
                "create that object inside the function that uses it, or run without a cluster"
            ) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel.from_bytes, (self.pickled,)

    def __sizeof__(self) -> int:
        """What it costs to move, which Dask weighs when it places a task."""
        return len(vars(self).get("pickled", b""))


def in_graph(value: Any) -> Any:
    """A delayed parcel that is one node of a graph, so that it travels once a computation."""
    return dask.delayed(Parcel(value), name=_new_name("parcel"), traverse=False)


def send(value: Any) -> Any:
    """A delayed parcel that stays on the cluster, if there is one, for as long as it is held.

    It is the result of a task, which Dask can redo. Scattered data would be lost with its worker.
    """
    if (client := _client()) is None:
        return in_graph(value)
    pickled, step = Parcel(value).pickled, _BYTES_A_MESSAGE
    parts: list[Any] = [pickled[first : first + step] for first in range(0, len(pickled), step)]
    if len(parts) > 1:
        parts = [client.submit(bytes, part, key=_new_name("bytes")) for part in parts]
    return client.persist(
        dask.delayed(Parcel.from_bytes)(*parts, dask_key_name=_new_name("parcel"))
    )


def task(function: Callable[..., Any], *arguments: Any, key: Any = None) -> Any:
    """A delayed call on one thread. The function gets the value of each parcel in `arguments`."""
    key = key or _new_name(function.__name__.strip("_"))
    return dask.delayed(_call_alone, name="call")(function, *arguments, dask_key_name=key)


def _call_alone(function: Callable[..., Any], *arguments: Any) -> Any:
    with alone():
        return function(*(a.value if isinstance(a, Parcel) else a for a in arguments))


def map_items(
    function: Callable[[Any, Item], Result], shared: Any, items: Sequence[Item]
) -> list[Result]:
    """Compute ``function(value, item)`` for each item, in enough tasks to occupy every worker.

    `shared` is the parcel of the value.
    """
    threads, name = _threads(), _new_name("blocks")
    step = min(math.ceil(len(items) / (_TASKS_A_THREAD * len(threads))), _MOST_ITEMS_A_TASK)
    groups = [items[first : first + step] for first in range(0, len(items), step)]
    tasks = []
    for k, group in enumerate(groups):
        # Dask spreads the tasks of one name only if there are over two for each thread. Fewer
        # would all go to the worker that holds the parcel.
        worker = threads[k % len(threads)] if len(groups) <= 2 * len(threads) else None
        with dask.annotate(**{"workers": [worker], "allow_other_workers": True} if worker else {}):
            tasks.append(task(_map_group, shared, Parcel((function, group)), key=(name, k)))
    return [result for results in dask.compute(*tasks) for result in results]


def _map_group(value: Any, work: tuple[Callable[[Any, Item], Result], list[Item]]) -> list[Result]:
    function, items = work
    return [function(value, item) for item in items]


def _threads() -> Sequence[str | None]:
    """The address of each thread's worker, taking the workers in turn. None is any worker."""
    counts = client.nthreads() if (client := _client()) else {}
    turns = range(max(counts.values(), default=0))
    addresses = [address for turn in turns for address, count in counts.items() if turn < count]
    return addresses or [None] * (dask.config.get("num_workers", None) or dask.system.CPU_COUNT)


def _client() -> Any:
    """The ``distributed.Client`` that is Dask's current scheduler, or None."""
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "nthreads") else None


def _new_name(label: str) -> str:
    return f"{label}-{uuid.uuid4().hex}"
