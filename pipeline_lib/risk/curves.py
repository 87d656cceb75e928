"""The yearly hazards of all blocks, as one array."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from pipeline_lib.common import Array
from pipeline_lib.simulation.curve import NO_MODE
from pipeline_lib.task import Result

# Past this probability too few units survive for sampling to say how the rest will fare.
_SATURATED = 0.999


@dataclass(frozen=True)
class Curves:
    index: pd.Index
    """Block ids."""
    hazard: Array
    """[block, age]: H(age + 1) - H(age), with H = -ln(1 - pf)."""
    pf: Array
    """[block, age]: the probability that one unit has failed since installation."""
    modeless: tuple[str, ...] = ()
    """The blocks with no failure mode, where the curves are `from_results`."""

    @classmethod
    def from_results(cls, results: Mapping[str, Result]) -> "Curves":
        """`results` is by block id."""
        # A network without metal has no curves to take the number of ages from.
        cumulative, pf = (
            np.array([each[name] for each in results.values()]) if results else np.empty((0, 2))
            for name in ("cumulative_hazard", "pf")
        )
        modeless = tuple(key for key, each in results.items() if str(each["flag"]) == NO_MODE)
        return cls(pd.Index(list(results), dtype="str"), yearly_hazard(cumulative), pf, modeless)

    @classmethod
    def from_table(cls, block_curves: pd.DataFrame) -> "Curves":
        """From rows in order of block, then of age from 0."""
        index = pd.Index(block_curves["block_id"].unique())
        shape = (len(index), len(block_curves) // len(index) if len(index) else 1)
        hazard, pf = (
            block_curves[name].to_numpy(float).reshape(shape) for name in ("hazard", "pf")
        )
        return cls(index, hazard, pf)

    def within(self, years: int) -> Array:
        """[block, age]: the hazard of the next `years` years, constant past the curve's end."""
        ages = self.hazard.shape[1]
        extended = np.pad(self.hazard, ((0, 0), (0, years)), mode="edge")
        return sliding_window_view(extended, years, axis=1)[:, :ages].sum(axis=-1)

    def rows(self, block_ids: pd.Series) -> Array:
        codes, distinct = pd.factorize(block_ids)
        found = self.index.get_indexer(distinct)
        if (found < 0).any():
            raise KeyError(f"no curve for block {distinct[found < 0][0]}")
        return found[codes]


def yearly_hazard(cumulative: Array) -> Array:
    """H(age + 1) - H(age) along the last axis; the last age repeats the one before.

    A saturated curve goes flat, which would read as safe. There the hazard is held at no less
    than its mean since installation, taken when it saturated.
    """
    hazard = np.maximum(np.diff(cumulative, axis=-1), 0)
    hazard = np.concatenate([hazard, hazard[..., -1:]], axis=-1)
    limit = -np.log1p(-_SATURATED)
    saturated = cumulative >= limit
    floor = limit / np.maximum(saturated.argmax(axis=-1), 1)
    return np.where(saturated, np.maximum(hazard, floor[..., None]), hazard)


def at_age(values: Array, rows: Array, age: Array) -> Array:
    """`values[row, age]`, linear between whole ages and constant past the last."""
    last = values.shape[1] - 1
    whole = np.clip(np.floor(age).astype(int), 0, last)
    fraction = np.clip(age - whole, 0, 1)
    following = np.minimum(whole + 1, last)
    return values[rows, whole] * (1 - fraction) + values[rows, following] * fraction
