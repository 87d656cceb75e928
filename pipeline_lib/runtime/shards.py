"""Splitting the tasks that the cache lacks into shards, running them and collecting them."""

import heapq
from collections.abc import Container, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

from pipeline_lib.folder import Folder
from pipeline_lib.runtime.cache import Cache
from pipeline_lib.task import Result, Task

# At least, so that the last bundle cannot unbalance the shards much.
_BUNDLES_IN_A_SHARD = 8


def balance(tasks: list[Task], count: int) -> list[list[Task]]:
    """At most `count` shards of near-equal cost: each bundle, dearest first, joins the lightest."""
    bundles = _bundles(tasks, sum(task.seconds for task in tasks) / count / _BUNDLES_IN_A_SHARD)
    shards: list[list[Task]] = [[] for _ in range(min(count, len(bundles)))]
    loads = [(0.0, number) for number in range(len(shards))]
    for seconds, bundle in sorted(bundles, key=lambda each: -each[0]):
        load, number = loads[0]
        shards[number] += bundle
        heapq.heapreplace(loads, (load + seconds, number))
    return shards


def _bundles(tasks: list[Task], most: float) -> list[tuple[float, list[Task]]]:
    """Tasks of one kin, up to `most` seconds of them, with their cost."""
    bundles: list[tuple[float, list[Task]]] = []
    for task in sorted(tasks, key=lambda task: (task.kin, task.key)):
        seconds, bundle = bundles[-1] if bundles else (0.0, [])
        if bundle and task.kin and task.kin == bundle[0].kin and seconds + task.seconds <= most:
            bundles[-1] = (seconds + task.seconds, [*bundle, task])
        else:
            bundles.append((task.seconds, [task]))
    return bundles


def write_shards(
    step: Folder,
    tasks: list[Task],
    cache: Cache,
    most: int,
    least: float,
    *,
    begun: Container[str] = (),
) -> None:
    """A shard gets at `least` so many seconds of work, so that starting its job pays.

    With less than that in all there is no shard: the step that needs the results computes them.
    """
    missing = [task for task in tasks if task.key not in begun and not cache.has(task.key)]
    count = min(most, int(sum(task.seconds for task in missing) / least)) if least else most
    step.write_note("tasks", {task.key: task.as_json() for task in tasks})
    for number, shard in enumerate(balance(missing, count) if count else []):
        step.write_note(f"shard_{number}_{cache.attempt}", {t.key: t.as_json() for t in shard})


def sharded(step: Path, cache: Cache) -> list[str]:
    """The keys of the tasks that this start of the workflow gave to the step's shards."""
    files = step.glob(f"shard_*_{cache.attempt}.json")
    return [key for file in files for key in Folder(step).read_note(file.stem)]


def run_shard(step: Path, name: str, cache: Cache) -> None:
    for key, entry in Folder(step).read_note(name).items():
        # A retry of this shard goes on where the failed one stopped.
        if not cache.has(key):
            cache.put(key, Task(**entry).run())


class Simulations(Mapping[str, Result]):
    """The result of each planned task, by key. One that is absent or damaged is computed here."""

    def __init__(self, cache: Cache, upstream: Sequence[Path]) -> None:
        self._cache, self._upstream = cache, upstream
        self.planned: dict[str, Task] = {}

    def __getitem__(self, key: str) -> Result:
        if found := self._cache.get(key):
            return found[0]
        result = (self.planned.get(key) or Task(**self._earlier[key])).run()
        self._cache.put(key, result)
        return result

    def __iter__(self) -> Iterator[str]:
        return iter({**self._earlier, **self.planned})

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def is_new(self, key: str) -> bool:
        """Whether this start of the workflow computed it."""
        return self._cache.is_new(key)

    @cached_property
    def _earlier(self) -> dict[str, dict]:
        return {k: v for step in self._upstream for k, v in Folder(step).read_note("tasks").items()}
