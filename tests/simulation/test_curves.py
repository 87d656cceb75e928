import numpy as np
import pytest
from scipy import stats

from pipeline_lib.config.simulation import Simulation
from pipeline_lib.config.variable import Variable
from pipeline_lib.model.unit import UnitModel
from pipeline_lib.reliability.distributions import marginal
from pipeline_lib.simulation.curve import unit_curve
from tests.support import by_hand, paper_models


def curve(model, seed=1, **settings):
    return unit_curve(model, Simulation(**settings), seed)


def perforating(law="power", **fields):
    variables = {"wall": 5, "pressure": 1, "n": 0.6} | paper_models.PLAIN | fields.pop("variables")
    return UnitModel(modes=["perforation"], corrosion_law=law, variables=variables, **fields)


def test_the_tail_matches_quadrature_at_every_age():
    found = curve(UnitModel(**by_hand.MODEL))
    exact = np.array([by_hand.pf(age) for age in range(251)])
    matters = exact >= 1e-8
    assert exact[matters].min() < 1e-7
    np.testing.assert_allclose(found["pf"][matters], exact[matters], rtol=0.1)
    np.testing.assert_allclose(
        np.diff(found["pf"])[matters[:-1]], np.diff(exact)[matters[:-1]], rtol=0.1
    )
    assert (found["pf_se"][matters] <= 0.05 * found["pf"][matters]).all()


def test_the_stated_error_is_the_real_one():
    curves = [curve(UnitModel(**by_hand.MODEL), seed, max_age=60) for seed in range(30)]
    misses = [
        (c["pf"][[20, 60]] - [by_hand.pf(20), by_hand.pf(60)]) / c["pf_se"][[20, 60]]
        for c in curves
    ]
    assert 0.6 < np.sqrt(np.mean(np.square(misses))) < 1.6


def test_plain_monte_carlo_agrees_where_it_can_and_is_flagged_where_it_cannot():
    found = curve(UnitModel(**by_hand.MODEL), method="monte_carlo", samples=100_000)
    assert abs(found["pf"][250] - by_hand.pf(250)) < 4 * found["pf_se"][250]
    assert not found["converged"][15]
    assert found["flag"] == "target error not reached"


def test_form_is_kept_with_one_design_point():
    found = curve(UnitModel(**by_hand.MODEL), method="form", max_age=100)
    assert found["method"] == "form"
    assert found["beta"][60] == pytest.approx(-stats.norm.ppf(by_hand.pf(60)), abs=0.05)
    assert np.sum(found["direction_cosines"][3] ** 2) == pytest.approx(1)


def test_form_with_a_second_design_point_is_replaced_by_sampling():
    found = curve(paper_models.static(), method="form", max_age=60)
    assert (found["method"], str(found["flag"])[:19]) == ("tail", "second design point")
    assert found["pf"][25] == pytest.approx(5.43e-5, rel=0.1)


def test_mean_value_is_exact_for_a_linear_margin():
    variables = {"wall": {"mean": 5, "sd": 0.3}, "rate": {"mean": 0.05, "sd": 0.01}}
    found = curve(perforating("linear", variables=variables), method="mean_value")
    assert found["beta"][60] == pytest.approx(2 / np.hypot(0.3, 0.6), rel=1e-4)


@pytest.mark.parametrize("correlation", [-0.6, 0, 0.6])
def test_correlated_variables(correlation):
    variables = {"wall": {"mean": 5, "sd": 0.3}, "rate": {"mean": 0.05, "sd": 0.01}}
    model = perforating("linear", variables=variables, correlations=[("wall", "rate", correlation)])
    sd = np.sqrt(0.3**2 + 0.6**2 - 2 * correlation * 0.3 * 0.6)
    assert curve(model)["pf"][60] == pytest.approx(stats.norm.sf(2 / sd), rel=0.1)


@pytest.mark.parametrize(
    ("given", "exact"),
    [
        ({"dist": "uniform", "min": 0.1, "max": 0.5}, stats.uniform(0.1, 0.4)),
        ({"dist": "triangular", "min": 0.1, "mode": 0.2, "max": 0.5}, stats.triang(0.25, 0.1, 0.4)),
        (
            {"dist": "triangular", "min": 0, "mode": 0.1, "max": 0.5, "lower": 0.1},
            stats.triang(0, 0.1, 0.4),
        ),
        ({"dist": "weibull", "mean": 0.1, "cov": 1}, stats.expon(scale=0.1)),
        ({"dist": "gumbel", "mean": 0.2, "sd": 0.05}, stats.gumbel_r(0.177497, 0.038985)),
        ({"dist": "gamma", "params": {"a": 2, "scale": 0.05}}, stats.gamma(2, scale=0.05)),
        ({"mean": 0.2, "sd": 0.1, "lower": 0, "upper": 0.5}, stats.truncnorm(-2, 3, 0.2, 0.1)),
    ],
)
def test_any_distribution(given, exact):
    assert marginal(Variable(**given)).moments() == pytest.approx(
        (exact.mean(), exact.std()), rel=1e-3
    )
    found = curve(perforating(variables={"k": given}))["pf"][[80, 200]]
    np.testing.assert_allclose(found, exact.sf(5 / np.array([80, 200]) ** 0.6), rtol=0.03)


def test_delay_protection_and_lining():
    k = {"dist": "lognormal", "mean": 0.2, "cov": 0.5}
    model = perforating(
        variables={"k": k, "delay": 10, "internal_k": 0.1},
        external_schedule=((0, 1.5), (30, 0.3)),
        internal_schedule=((0, 2), (20, 0)),
    )
    outside = 1.5 * 20**0.6 + 0.3 * (50**0.6 - 20**0.6)
    expected = by_hand.lognormal(0.2, 0.5).sf((5 - 2 * 0.1 * 20**0.6) / outside)
    found = curve(model)["pf"]
    assert found[10] == 0
    assert found[60] == pytest.approx(expected, rel=0.02)


def test_modes_compete_within_a_sample_and_are_not_multiplied():
    alone = UnitModel(**by_hand.MODEL)
    both = curve(alone.model_copy(update={"modes": ("pit_shear", "perforation")}))
    assert both["pf"][200] == pytest.approx(by_hand.pf(200), rel=0.03)
    assert both["share_pit_shear"][200] == pytest.approx(1)


def test_fatigue_competes_with_yield():
    strong = {"yield_strength": {"mean": 900, "cov": 0.05}}
    found = {
        modes: curve(
            paper_models.fatigue(variables=strong, modes=modes), max_age=80, target_error=0.2
        )
        for modes in (("fatigue",), ("von_mises",), ("fatigue", "von_mises"))
    }
    fatigue, yielding, both = (each["pf"][60] for each in found.values())
    assert 0.95 * max(fatigue, yielding) < both < 0.8 * (fatigue + yielding)
    assert 0 < found["fatigue", "von_mises"]["share_fatigue"][60] < 1


def test_a_ring_fails_under_deep_cover_and_under_shallow():
    loads = {"soil_weight": 2e-5, "wheel_load": 40000, "lateral_coefficient": 0.4, "k": 0}
    cover = {"dist": "lognormal", "mean": 1500, "cov": 0.25}
    sizes = {"wall": 12, "diameter": 600, "tensile_strength": 50, "cover": cover}
    model = perforating(variables=loads | sizes, ring_hoop_stress=False)
    depth = np.linspace(100, 12000, 200_001)
    breaks = (0.4 + 0.9 * 25) * 25 * (2e-5 * depth + 60000 / np.pi / depth**2) >= 50
    mass = by_hand.lognormal(1500, 0.25).pdf(depth) * (depth[1] - depth[0]) * breaks
    assert 0.2 < mass[depth < 1500].sum() / mass.sum() < 0.8
    found = curve(model.model_copy(update={"modes": ("ring",)}), max_age=60)
    assert found["pf"][0] == pytest.approx(mass.sum(), rel=0.1)
