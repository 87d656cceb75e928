"""Circular cracks and changes of pressure, against equations typed afresh and stepped in time."""

import numpy as np
import pytest
from scipy import stats

from pipeline_lib.config.simulation import Simulation
from pipeline_lib.config.variable import Variable
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.physics.fracture import surface_crack
from pipeline_lib.physics.stresses import ground_step_stress
from pipeline_lib.simulation.change import Change, Request, change_task
from pipeline_lib.simulation.critical_wall import critical_wall_task
from tests.support import paper_models
from tests.support.by_hand import lognormal
from tests.support.pipe_models import curve_of, models_of

WALL, STEP_STRESS, K = 9.65, 3.37, lognormal(0.2, 0.8)


def iron(step, step_cov, **fields):
    fixed = {"wall": WALL, "diameter": 175.3, "youngs_modulus": 1e5, "soil_modulus": 20, "n": 0.6}
    fixed |= {"tensile_strength": 215, "toughness": 13, "pit_aspect": 0.5, "pit_angle": 0}
    fixed |= {"pressure": 0.5, "poisson_ratio": 0.3, "thermal_expansion": 1e-5}
    fixed |= {"temperature_change": 10, "ground_size_power": 0} | paper_models.PLAIN
    scattered = {"k": (0.2, 0.8), "ground_step": (step, step_cov)}
    variables = {n: {"dist": "lognormal", "mean": m, "cov": c} for n, (m, c) in scattered.items()}
    return UnitModel(
        modes=["circular_crack"], corrosion_law="power", variables=fixed | variables, **fields
    )


def crack_chance(depth, step, pressure=0.5):
    x = np.minimum(depth / WALL, 1)
    shape = 1.085 + 0.7314 * x**2 - 0.3696 * x**4
    strength = np.minimum(215, 13 / (shape * np.sqrt(np.pi * (depth + 1e-12) / 1000 / 1.4665)))
    return step.sf((strength - 10 - 0.3 * pressure * 175.3 / 2 / WALL) / STEP_STRESS)


def stepped(step, exposure, pressure=0.5):
    """Survival by each age, by quadrature over k. `exposure` gives T^n at any age."""
    score = np.linspace(-6, 8, 1401)
    k, weight = np.exp(np.log(K.median()) + K.args[0] * score)[:, None], stats.norm.pdf(score)
    ages = np.arange(100)
    spared = np.cumprod(1 - crack_chance(k * exposure(ages + 0.5), step, pressure), axis=1)
    # The share of each cell of the grid that is not yet through the wall.
    sound = np.clip(np.log(WALL / (k * exposure(ages + 1))) / np.log(k[1] / k[0]) + 0.5, 0, 1)
    return np.r_[1, weight @ (spared * sound) / weight.sum()]


def test_the_formulas_give_their_worked_values():
    assert surface_crack(0.5, 9.65)(4.825) == pytest.approx(0.1266, abs=1e-4)
    stress = ground_step_stress(1e5, 20, 0.3, np.array([175.3, 335.3]), np.array([9.65, 12.19]))
    assert stress == pytest.approx([3.37, 2.14], abs=0.005)


@pytest.mark.parametrize(("step", "cov"), [(6, 0.7), (9, 0.3)])
def test_the_curve_matches_yearly_draws_far_into_the_tail(step, cov):
    exact = 1 - stepped(lognormal(step, cov), lambda age: age**0.6)
    found = curve_of(iron(step, cov), max_age=100)
    assert found["pf"][0] == 0
    np.testing.assert_allclose(found["pf"][3:], exact[3:], rtol=0.06)
    np.testing.assert_allclose(np.diff(found["pf"])[20:], np.diff(exact)[20:], rtol=0.15)
    assert exact[3] < 1e-6 or cov > 0.5


@pytest.mark.filterwarnings("error")
def test_a_wall_that_is_drawn_below_zero_fails_at_once():
    model = iron(0.1, 0.1)
    wall = Variable(mean=WALL, cov=0.4)
    found = curve_of(model.model_copy(update={"variables": model.variables | {"wall": wall}}))
    pit = K.ppf(np.arange(0.5, 1000) / 1000)
    through = stats.norm.cdf(pit, WALL, 0.4 * WALL).mean()
    assert found["pf"][1] == pytest.approx(through, rel=0.1)


def test_a_change_follows_each_unit_through_both_regimes():
    step, request = (
        lognormal(6, 0.7),
        Request([Change(6), Change(external=0.2)], (0, 1, 5, 20), 0.03),
    )
    found = change_task(iron(6, 0.7), Simulation(max_age=100), 1, request).run()["hazard"][
        :, 50, -1
    ]
    regimes = [
        stepped(step, lambda age: age**0.6),
        stepped(step, lambda age: age**0.6, np.where(np.arange(100) < 50, 0.5, 3)),
        stepped(step, lambda age: np.minimum(age**0.6, 0.8 * 50**0.6 + 0.2 * age**0.6)),
    ]
    assert found == pytest.approx([np.log(each[50] / each[70]) for each in regimes], rel=0.06)


def test_the_critical_wall_is_that_which_one_years_load_breaks():
    wall = critical_wall_task(iron(6, 0.7), 0.003, 1).run()["critical_wall"]
    assert crack_chance(WALL - wall, lognormal(6, 0.7)) == pytest.approx(0.003, rel=0.1)


def test_a_cut_breaks_only_the_walls_that_its_own_stress_reaches():
    """Spangler's stress rises, falls and rises again as a wall thins. One past the hump is safe."""
    means = {name: mean for name, (mean, _) in paper_models.TABLE_5_1.items()}
    k = {"dist": "lognormal", "mean": 0.4, "cov": 0.5}
    model = paper_models.static(means | {"k": k, "n": 0.6, "pressure": 0.5, "yield_strength": 400})
    wall = np.linspace(7, 0.01, 7000)

    def breaks(pressure):
        load = 1.32 * 18.9e-6 * 760**2 + 1.25 * 0.12 * 150
        ring = 6 * 0.235 * load * 225 * wall / (wall**3 + 24 * 0.108 * pressure * 225**3 / 201000)
        hoop = pressure * 225 / wall
        around, along = hoop + ring, 0.3 * hoop + 23.517 - 45.225
        return np.sqrt(around**2 - around * along + along**2) >= 400

    survived, mass = (
        ~np.logical_or.accumulate(breaks(0.5)),
        lognormal(0.4, 0.5).pdf((7 - wall) / 50**0.6),
    )
    exact = mass[survived & breaks(0.4)].sum() / mass[survived].sum()
    past_hump = survived & ~breaks(0.4) & np.logical_or.accumulate(breaks(0.4))
    assert mass[past_hump].sum() / mass[survived].sum() > 0.2 * exact > 0.005
    task = change_task(model, Simulation(max_age=60), 1, Request([Change(0.8)], (0, 1), 0.05))
    assert -np.expm1(-task.run()["hazard"][1, 50, 0]) == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize("modes", [None, ["von_mises", "pit_shear", "perforation"]])
@pytest.mark.parametrize("diameter", [150, 600])
def test_form_is_near_the_truth_or_is_flagged(modes, diameter):
    steel = {"material": "steel", "diameter": diameter, "install_date": 1920, "pressure": 0.3}
    ((_, model),) = models_of([steel], model={"modes": modes})
    found = curve_of(model, method="form", max_age=60)
    truth = curve_of(model, 2, method="monte_carlo", samples=60_000, max_age=60)["pf"][60]
    assert found["pf"][60] == pytest.approx(truth, rel=0.2)
    assert (found["method"] == "form") == (found["flag"] == "")


def test_first_order_methods_hand_yearly_loads_to_sampling():
    found = curve_of(iron(6, 0.7), method="form", max_age=60)
    assert (found["method"], found["flag"]) == ("tail", "yearly loads need sampling")
