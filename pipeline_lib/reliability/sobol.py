"""Scrambled Sobol points. SciPy's take longer to import than a small run takes to sample."""

import csv
from functools import cache
from importlib.resources import files

import numpy as np

from pipeline_lib.common import Array

_BITS = 30
_POWERS = 2 ** np.arange(_BITS)


class Sobol:
    """One sequence, under a random linear scramble and digital shift (Matoušek 1998)."""

    def __init__(self, dimensions: int, generator: np.random.Generator) -> None:
        (own,) = generator.spawn(1)
        self._shift = own.integers(2, size=(dimensions, _BITS), dtype=np.uint32) @ _POWERS
        below = np.tril(own.integers(2, size=(dimensions, _BITS, _BITS), dtype=np.uint32), -1)
        digits = (below + np.eye(_BITS)) @ _direction_digits()[:dimensions]
        self._directions = _POWERS[::-1] @ (digits.astype(int) & 1)

    def points(self, count: int, skip: int = 0) -> Array:
        """[dimension, point], each in the middle of its cell, so that none is 0."""
        index = np.arange(skip, skip + count)
        gray, whole = index ^ (index >> 1), np.repeat(self._shift[:, None], count, axis=1)
        for bit in range((skip + count - 1).bit_length()):
            whole ^= self._directions[:, bit, None] * (gray >> bit & 1)
        return (whole + 0.5) / 2**_BITS


@cache
def _direction_digits() -> Array:
    """[dimension, binary digit after the point, direction number]."""
    text = (files("pipeline_lib") / "tables" / "sobol.csv").read_text(encoding="utf-8")
    rows = csv.DictReader(text.splitlines())
    numbers = [
        _continued(int(r["polynomial"]), [*map(int, r["first_numbers"].split())]) for r in rows
    ]
    fractions = np.array(numbers) * _POWERS[::-1]
    return (fractions[:, None] // _POWERS[::-1, None] & 1).astype(float)


def _continued(polynomial: int, numbers: list[int]) -> list[int]:
    """Sobol's recurrence. The bits of `polynomial` are its coefficients."""
    degree = polynomial.bit_length() - 1
    while len(numbers) < _BITS:
        following = numbers[-degree] if degree else 1
        for back in range(1, degree + 1):
            following ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
        numbers.append(following)
    return numbers
