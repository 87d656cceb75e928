"""Results of tasks, kept between runs in one checksummed file each."""

import json
import math
import shutil
import time
import uuid
import zlib
from collections.abc import Collection
from pathlib import Path

import numpy as np

from pipeline_lib.task import Result

KEEP_UNUSED_DAYS = 30


class Cache:
    """`attempt` tells this start of the workflow from earlier ones."""

    def __init__(self, home: Path, code: str, attempt: str) -> None:
        self._folder, self.attempt = home / "cache" / code, attempt

    def forget(self, key: str) -> None:
        (self._folder / key).unlink(missing_ok=True)

    def has(self, key: str) -> bool:
        return (self._folder / key).exists()

    def get(self, key: str) -> tuple[Result, str] | None:
        """The result and the attempt that computed it; None if it is absent or damaged."""
        try:
            stored = (self._folder / key).read_bytes()
        except OSError:
            return None
        if stored[:4] != _checksum(key, stored[4:]):
            return None
        line, _, body = stored[4:].partition(b"\n")
        header, result, offset = json.loads(line), {}, 0
        for name, dtype, shape in header["arrays"]:
            array = np.frombuffer(body, dtype, math.prod(shape), offset)
            result[name] = array.reshape(shape).copy()
            offset += array.nbytes
        return result, header["attempt"]

    def is_new(self, key: str) -> bool:
        """Whether this attempt computed it."""
        try:
            with (self._folder / key).open("rb") as file:
                return f'"attempt": "{self.attempt}"'.encode() in file.read(64)
        except OSError:
            return False

    def put(self, key: str, result: Result) -> None:
        arrays = {name: np.asarray(value) for name, value in result.items()}
        if any(array.dtype.hasobject for array in arrays.values()):
            raise TypeError("a task must return arrays of numbers or of fixed-width text")
        listing = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
        header = json.dumps({"attempt": self.attempt, "arrays": listing}).encode()
        content = b"".join([header, b"\n", *(array.tobytes() for array in arrays.values())])
        self._folder.mkdir(parents=True, exist_ok=True)
        partial = self._folder / f"{key}.{uuid.uuid4().hex}"
        partial.write_bytes(_checksum(key, content) + content)
        partial.replace(self._folder / key)

    def prune(self, in_use: Collection[str]) -> None:
        """Drop what other code computed, and old entries that this run did not use."""
        for folder in self._folder.parent.glob("*"):
            if folder != self._folder:
                shutil.rmtree(folder, ignore_errors=True)
        oldest = time.time() - KEEP_UNUSED_DAYS * 86400
        for entry in self._folder.glob("*"):
            if entry.name not in in_use and entry.stat().st_mtime < oldest:
                entry.unlink()


def _checksum(key: str, content: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(key.encode())).to_bytes(4, "big")
