"""The static example's curve, years 1 to 100, at 5% error on one core."""

from functools import partial

import numpy as np
import openturns as ot

from benchmarks.form_then_sampling import probability
from benchmarks.timing import timed
from benchmarks.validation.markdown import table
from pipeline_lib.config.simulation import Simulation
from pipeline_lib.simulation.family import first_samples
from pipeline_lib.simulation.sampled_curve import sampled_curve
from pipeline_lib.simulation.variables import joint_of
from pipeline_lib.task import keep_freed_memory
from tests.support.paper_models import TABLE_5_1, static

ERROR, YEARS, SEEDS, PLAIN_SAMPLES = 0.05, 100, 30, 200_000
KNOWN = {25: 5.43e-5, 50: 1.32e-3, 100: 1.39e-2}
SETTINGS = {
    "pipespan, 5% on the curve (`hazard_error: 1`)": Simulation(max_age=YEARS, hazard_error=1),
    "pipespan's default, which also steadies each year's hazard": Simulation(max_age=YEARS),
}
# One formula for OpenTURNS and for NumPy, so that neither shares code with the library.
STEPS = {
    "t": "max(wall - max(k, 0) * age^n, 0.007)",
    "load": "earth_coefficient * soil_weight * ditch_width^2"
    " + impact_factor * surface_coefficient * wheel_load / effective_length",
    "hoop": "pressure * radius / t",
    "around": "hoop + 6 * bending_coefficient * load * youngs_modulus * t * radius"
    " / (youngs_modulus * t^3 + 24 * deflection_coefficient * pressure * radius^3)",
    "along": "poisson_ratio * hoop"
    " + youngs_modulus * (thermal_expansion * temperature_change + radius * curvature)",
}
MARGIN = "yield_strength - sqrt(around^2 - around * along + along^2)"


def with_openturns(ages: np.ndarray) -> list[float]:
    program = "".join(f"var {name} := {step};" for name, step in STEPS.items()) + f"g := {MARGIN};"
    function = ot.SymbolicFunction(["age", *TABLE_5_1], ["g"], program)
    normal = ot.JointDistribution([ot.Normal(m, abs(m) * cov) for m, cov in TABLE_5_1.values()])
    margins = (ot.ParametricFunction(function, [0], [float(age)]) for age in ages)
    return [probability(margin, normal, ERROR) for margin in margins]


def with_plain_numpy() -> None:
    rng = np.random.default_rng(1)
    for _ in range(PLAIN_SAMPLES // 10_000):
        values = {n: rng.normal(m, abs(m) * cov, 10_000) for n, (m, cov) in TABLE_5_1.items()}
        for age in range(1, YEARS + 1):
            values |= {"age": age, "max": np.maximum, "sqrt": np.sqrt}
            for name, step in (*STEPS.items(), ("margin", MARGIN)):
                values[name] = eval(step.replace("^", "**"), values)
            np.count_nonzero(values["margin"] < 0)


def ours(settings: Simulation, seed: int) -> tuple[float, np.ndarray]:
    """The time and the curve. Each seed's Sobol points serve a whole run, so they are not timed."""
    model = static()
    work = partial(sampled_curve, model, joint_of(model), settings, seed)
    work()
    # A lone curve has no relative that has found its first samples.
    first_samples.cache_clear()
    took, result = timed(work)
    return took, result["pf"]


def measure() -> str:
    ot.RandomGenerator.SetSeed(1)
    keep_freed_memory()
    rival, their_curve, runs = 0.0, np.full(YEARS + 1, np.nan), {name: [] for name in SETTINGS}
    # They take turns, since a machine's speed drifts.
    for seed in range(SEEDS):
        ages = np.arange(1 + seed, YEARS + 1, SEEDS)
        took, their_curve[ages] = timed(partial(with_openturns, ages))
        rival += took
        for name, settings in SETTINGS.items():
            runs[name].append(ours(settings, seed))
    misses = ", ".join(f"{their_curve[age] / pf - 1:+.0%}" for age, pf in KNOWN.items())
    rows = [
        [
            "OpenTURNS, FORM then importance sampling each year",
            f"{rival:.1f} s",
            "1",
            f"claims 5%; off by {misses} at 25, 50, 100 years",
        ]
    ]
    for name, found in runs.items():
        seconds, curves = (
            np.mean([each[0] for each in found]),
            np.array([each[1] for each in found]),
        )
        scatter = (curves.std(axis=0, ddof=1) / curves.mean(axis=0))[1:].max()
        misses = ", ".join(f"{curves[:, age].mean() / pf - 1:+.0%}" for age, pf in KNOWN.items())
        error = f"scatter at most {scatter:.1%}; mean off by {misses}"
        rows.append([name, f"{1000 * seconds:.0f} ms", f"{rival / seconds:,.0f}", error])
    needed = 1 / (ERROR**2 * curves[:, 1].mean())
    plain = timed(with_plain_numpy)[0] * needed / PLAIN_SAMPLES
    name = f"NumPy Monte Carlo, {needed / 1e6:.0f} million samples, scaled from {PLAIN_SAMPLES:,}"
    rows.append([name, f"{plain:.0f} s", f"{rival / plain:.2f}", "5% in year 1"])
    return table(["Method", "Time", "Speed-up", "Error"], rows)
