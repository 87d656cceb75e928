"""A piece of simulation that can be cached and sent to any shard."""

import base64
import hashlib
import json
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from typing import Any

import numpy as np

from pipeline_lib.common import Array

Result = dict[str, Array]


@dataclass(frozen=True)
class Task:
    """A call of `function(payload)`, whose result depends on nothing else."""

    function: str
    """As `package.module:name`. It returns arrays of numbers or fixed-width text, by name."""
    payload: dict[str, Any]
    """Plain JSON."""
    seconds: float = 0.03
    """Rough cost, to balance shards."""
    kin: str = ""
    """Tasks of one kin are quicker in one process, which keeps the work that they share."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "payload", _without_last_bits(self.payload))

    @cached_property
    def key(self) -> str:
        text = json.dumps([self.function, self.payload], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def as_json(self) -> dict[str, Any]:
        return {
            "function": self.function,
            "payload": self.payload,
            "seconds": self.seconds,
            "kin": self.kin,
        }

    def run(self) -> Result:
        keep_freed_memory()
        module, name = self.function.split(":")
        return getattr(import_module(module), name)(self.payload)


def packed(numbers: Any) -> str:
    """Many numbers for a payload. In single precision, so that no key hangs on their last bits."""
    return base64.b64encode(np.asarray(numbers, "<f4").tobytes()).decode()


def unpacked(text: str) -> Array:
    """As a column."""
    return np.frombuffer(base64.b64decode(text), "<f4").astype(float)[:, None]


@cache
def keep_freed_memory() -> None:
    """Until it has seen a large block freed, glibc gives each array's pages back to the system.

    Fetching them again would take longer than most arithmetic on them.
    """
    bytes(2**24)


def _without_last_bits(value: Any) -> Any:
    """They differ between processors, and must change neither a task's key nor its result."""
    if isinstance(value, float):
        return float(f"{value:.9g}") + 0.0
    if isinstance(value, dict):
        return {name: _without_last_bits(each) for name, each in value.items()}
    return [*map(_without_last_bits, value)] if isinstance(value, list | tuple) else value
