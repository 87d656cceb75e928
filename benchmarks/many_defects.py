"""100,000 different defects at five horizons on one core, under the burst example's scatter."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openturns as ot
import pandas as pd

from benchmarks.form_then_sampling import probability
from benchmarks.timing import timed
from benchmarks.validation.markdown import table
from pipeline_lib.common import HORIZONS
from pipeline_lib.config.load import load_config
from tests.support.defect_runs import run_stages
from tests.support.runner import EXAMPLES

COUNT, SAMPLE = 100_000, 60
MARGIN = ot.SymbolicFunction(
    ["years", "d", "l", "d_rate", "l_rate", "diameter", "t", "p", "yield"],
    ["g"],
    "var x := min((d + max(d_rate, 0) * years) / t, 1);"
    "var z := (l + max(l_rate, 0) * years)^2 / (diameter * t);"
    "var m := if(z > 50, 3.3 + 0.032 * z, sqrt(1 + 0.6275 * z - 0.003375 * z^2));"
    "g := 2 * (yield + 68.95) * t / diameter * (1 - x) / (1 - x / m) - p;",
)


def listing() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    sizes = {"depth": rng.uniform(1, 5.5, COUNT), "length": rng.uniform(60, 400, COUNT)}
    return pd.DataFrame(
        {"pipe_id": "line", "date": "2026-01-01", **sizes, "pressure": rng.uniform(3.5, 7, COUNT)}
    )


def with_openturns(defects: pd.DataFrame, horizons: tuple[int, ...], error: float) -> np.ndarray:
    margins = [ot.ParametricFunction(MARGIN, [0], [years]) for years in horizons]
    strength = ot.LogNormalMuSigma(423, 0.067 * 423).getDistribution()
    found = []
    for depth, length, pressure in defects[["depth", "length", "pressure"]].to_numpy():
        normal = [
            (depth, 0.1),
            (length, 0.05),
            (0.1, 0.2),
            (0.1, 0.2),
            (600, 0.03),
            (10, 0.05),
            (pressure, 0.1),
        ]
        variables = ot.JointDistribution([*(ot.Normal(m, m * cov) for m, cov in normal), strength])
        found.append([probability(margin, variables, error) for margin in margins])
    return np.array(found)


def measure() -> str:
    ot.RandomGenerator.SetSeed(1)
    defects = listing()
    some = defects.head(SAMPLE)

    def theirs() -> list[float]:
        return [timed(lambda: with_openturns(some, HORIZONS, 0.05))[0] for _ in range(3)]

    # Before and after ours, since a machine's speed drifts.
    before = theirs()
    with TemporaryDirectory() as folder:
        defects.to_csv(Path(folder, "defects.csv"), index=False)
        inputs = {"defects": {"path": str(Path(folder, "defects.csv"))}}
        config = load_config(
            [EXAMPLES / "burst.yaml"], {"inputs": inputs, "defects": {"every_year": False}}
        )
        seconds, run = timed(lambda: run_stages(config, Path(folder)))
    rival = np.median(before + theirs()) * COUNT / SAMPLE
    since_laid = with_openturns(some, (0, *HORIZONS), 0.005)
    reference = (since_laid[:, 1:] - since_laid[:, :1]) / (1 - since_laid[:, :1])
    # A difference of two sampled values is no reference where they are close.
    judged = (reference >= 1e-8) & (since_laid[:, 1:] > 1.3 * since_laid[:, :1])
    found = run.defects[[f"pf_{years}y" for years in HORIZONS]].to_numpy()[:SAMPLE]
    misses = np.abs(found / np.where(judged, reference, np.nan) - 1)[judged]
    error = (
        f"{(misses <= 0.1).mean():.1%} of {len(misses)} values from "
        f"{reference[judged].min():.0e} up "
        f"within 10% of the reference; median {np.median(misses):.1%}, worst {misses.max():.0%}"
    )
    rows = [
        [f"OpenTURNS, scaled from {SAMPLE} defects", f"{rival:,.0f} s", "1", "claims 5%"],
        [
            "pipespan, reading and sorting the listing included",
            f"{seconds:.0f} s",
            f"{rival / seconds:.0f}",
            error,
        ],
    ]
    return table(["Method", "Time", "Speed-up", "Error"], rows)
