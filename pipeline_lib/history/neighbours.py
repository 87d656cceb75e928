"""Which pipes share their luck: those laid together, and those that lie together."""

from itertools import product

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.parallel import in_parallel

# Sides of the squares, in metres: a district, a few blocks and a street.
_SQUARES = (1600.0, 400.0, 100.0)
# Each size of square is laid four times, shifted, so that no boundary counts for much.
_SHIFTS = ((0.0, 0.0), (0.25, 0.5), (0.5, 0.25), (0.75, 0.75))


def labels_of(pipes: pd.DataFrame) -> dict[str, Array]:
    """Each pipe's `batch` and squares, from 0; -1 for none. They hold for any choice of pipes.

    A batch is of one material, size, install date and zone: most likely one contract.
    """
    batch = pipes.groupby(["material", "size", "laid", "zone"], dropna=False, sort=False).ngroup()
    labels = {"batch": np.where(pipes["laid"].notna(), batch, -1)}
    x, y = pipes["x"].to_numpy(float), pipes["y"].to_numpy(float)
    if np.isfinite(x).any():
        grids = list(product(_SQUARES, _SHIFTS))
        found = in_parallel(lambda grid: _squares(x / grid[0], y / grid[0], *grid[1]), grids)
        labels |= {f"square_{number}": each for number, each in enumerate(found)}
    return labels


def neighbourhoods(pipes: pd.DataFrame) -> list[list[Array]]:
    """From wide to narrow, the partitions of each level; the user's groups count as one."""
    squares = [each.to_numpy() for _, each in pipes.filter(like="square_").items()]
    group, levels = pipes["group"].to_numpy(int), []
    if squares and squares[0].max() >= 0:
        levels = [squares[n : n + len(_SHIFTS)] for n in range(0, len(squares), len(_SHIFTS))]
    elif pipes["zone"].nunique() > 1:
        levels = [[pipes["zone"].to_numpy(int)]]
    return [*levels, [group]] if np.ptp(group) > 0 else levels


def _squares(x: Array, y: Array, dx: float, dy: float) -> Array:
    return pd.factorize(np.floor(x + dx) * 2.0**26 + np.floor(y + dy))[0].astype(np.int32)
