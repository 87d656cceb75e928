import os
from collections import Counter

import numpy as np
import pytest

from pipeline_lib.config.simulation import Simulation
from pipeline_lib.folder import Folder
from pipeline_lib.runtime.cache import Cache
from pipeline_lib.runtime.shards import Simulations, balance, run_shard, write_shards
from pipeline_lib.simulation.curve import curve_task
from pipeline_lib.task import Task
from tests.support.paper_models import static

RESULT = {"pf": np.arange(6.0).reshape(2, 3), "method": np.array("tail"), "none": np.empty(0)}


def square(payload):
    return {"value": np.array(payload["x"] ** 2)}


def squares(*numbers):
    return [Task(f"{__name__}:square", {"x": x}) for x in numbers]


def test_an_entry_comes_back_whole(tmp_path):
    cache = Cache(tmp_path, "code", "first")
    cache.put("key", RESULT)
    result, attempt = cache.get("key")
    assert attempt == "first"
    for name, array in RESULT.items():
        np.testing.assert_array_equal(result[name], array, strict=True)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:-20] + b"\x01" + b[-19:]]
)
def test_a_damaged_entry_is_a_miss(tmp_path, damage):
    cache = Cache(tmp_path, "code", "first")
    cache.put("key", RESULT)
    entry = tmp_path / "cache" / "code" / "key"
    entry.write_bytes(damage(entry.read_bytes()))
    assert cache.get("key") is None


def test_an_entry_under_another_key_is_a_miss(tmp_path):
    cache = Cache(tmp_path, "code", "first")
    cache.put("key", RESULT)
    (tmp_path / "cache" / "code" / "key").rename(tmp_path / "cache" / "code" / "other")
    assert cache.get("other") is None


def test_pruning_drops_other_code_and_old_unused_entries(tmp_path):
    Cache(tmp_path, "old", "first").put("key", RESULT)
    cache = Cache(tmp_path, "code", "first")
    for key in ("used", "recent", "stale"):
        cache.put(key, RESULT)
    for key in ("used", "stale"):
        os.utime(tmp_path / "cache" / "code" / key, (0, 0))
    cache.prune({"used"})
    assert {p.name for p in (tmp_path / "cache").glob("*/*")} == {"used", "recent"}


@pytest.mark.parametrize("seed", range(5))
def test_shards_hold_every_task_once_and_differ_by_less_than_one_task(seed):
    costs = np.random.default_rng(seed).lognormal(size=300)
    tasks = [Task("f", {"x": x}, cost) for x, cost in enumerate(costs)]
    shards = balance(tasks, 16)
    assert sorted(task.payload["x"] for shard in shards for task in shard) == list(range(300))
    assert np.ptp([sum(task.seconds for task in shard) for shard in shards]) <= costs.max()


def test_tasks_of_one_kin_share_a_shard_unless_there_are_too_many():
    tasks = [Task("f", {"x": x}, 1, str(x % 100 if x < 300 else "many")) for x in range(600)]
    shards = balance(tasks, 4)
    homes = Counter(kin for shard in shards for kin in {task.kin for task in shard})
    assert homes.pop("many") > 1
    assert set(homes.values()) == {1}
    assert np.ptp([*map(len, shards)]) <= 3


def test_a_models_key_ignores_its_last_bits():
    base, jittered, changed = (
        curve_task(static({"k": 0.3 * factor, "n": 1.89e-7 * factor}), Simulation(), 1).key
        for factor in (1, 1 + 4e-16, 1 + 1e-7)
    )
    assert base == jittered != changed


def test_only_missing_tasks_are_sharded_and_lost_ones_are_redone(tmp_path):
    cache, plan, tasks = (
        Cache(tmp_path, "code", "first"),
        Folder(tmp_path / "plan"),
        squares(1, 2, 3, 3),
    )
    cache.put(tasks[0].key, tasks[0].run())
    write_shards(plan, tasks[:3], cache, 8, 0)
    assert len(list(plan.path.glob("shard_*"))) == 2
    run_shard(plan.path, "shard_0_first", Cache(tmp_path, "code", "second"))
    results = Simulations(Cache(tmp_path, "code", "third"), [plan.path])
    assert [results[task.key]["value"] for task in tasks] == [1, 4, 9, 9]
    assert sorted(cache.get(key)[1] for key in results) == ["first", "second", "third"]


@pytest.mark.parametrize("seed", range(5))
def test_a_key_ignores_the_last_bits_but_no_real_change(seed):
    values = np.random.default_rng(seed).lognormal(0, 5, 20)
    base, jittered, changed = (
        Task("f", {"model": {"means": (values * factor).tolist()}})
        for factor in (1, 1 + 4e-16, 1 + 1e-7)
    )
    assert base.key == jittered.key != changed.key
    assert base.payload == jittered.payload
