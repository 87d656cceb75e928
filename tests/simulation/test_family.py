import numpy as np
import pytest
from scipy import stats

from pipeline_lib.model.unit import UnitModel
from pipeline_lib.simulation import family
from pipeline_lib.simulation.centres import UNCHANGED
from tests.support import paper_models
from tests.support.pipe_models import curve_of, models_of

_IRON = {"material": "cast_iron", "diameter": 150, "install_date": 1950}


def relatives():
    (_, low), (_, high) = models_of([_IRON | {"soil": soil} for soil in ("low", "moderate")])
    read = {"scores": {"k": (0.4, 0.9), "n": (0.1, 1.0)}, "correlations": (("k", "n", -0.05),)}
    return low, high.model_copy(update=read | {"internal_schedule": ((0.0, 1.0), (30.0, 0.0))})


def forget():
    for kept in (family._family, family.first_samples, family.plain_usages):
        kept.cache_clear()


def test_soil_readings_and_a_lining_share_a_family_but_other_loads_do_not():
    ((_, pressed),) = models_of([_IRON | {"soil": "low", "pressure": 1.2}])
    low, high, other = (family.family_of(each, 250, UNCHANGED) for each in (*relatives(), pressed))
    assert low is high is not other


def test_a_curve_is_the_same_whichever_relative_came_first():
    low, high = relatives()
    forget()
    alone = curve_of(high, target_error=0.005)
    forget()
    curve_of(low, target_error=0.005)
    np.testing.assert_equal(curve_of(high, target_error=0.005), alone)


@pytest.mark.parametrize(
    ("mean", "shift", "scatter", "correlation"),
    [(0.101, 0, 1, 0), (0.399, 0, 1, 0), (0.2, 2.4, 0.55, -0.45), (0.05, -1.4, 0.72, 0.3)],
)
def test_a_member_far_from_its_family_gets_its_own_curve(mean, shift, scatter, correlation):
    """ln wall - ln k - n ln age is normal."""
    scattered = {
        "wall": {"dist": "lognormal", "mean": 8, "cov": 0.15},
        "k": {"dist": "lognormal", "mean": mean, "cov": 0.8},
        "n": {"mean": 0.6, "sd": 0.035},
    }
    model = UnitModel(
        modes=["perforation"],
        corrosion_law="power",
        variables=paper_models.PLAIN | {"pressure": 1} | scattered,
        correlations=[("k", "n", correlation)],
        scores={"k": (shift, scatter), "n": (0.4, 1)},
    )
    of_wall, of_k, log_age = np.log1p(0.15**2), np.log1p(0.8**2), np.log(np.arange(1, 251))
    margin = np.log(8 / mean) - (of_wall - of_k) / 2 - shift * of_k**0.5 - 0.614 * log_age
    by_k, by_n = scatter * of_k**0.5, 0.035 * log_age
    sd = np.sqrt(of_wall + by_k**2 + by_n**2 + 2 * correlation * by_k * by_n)
    exact = stats.norm.sf(margin / sd)
    matters = exact > 1e-8
    np.testing.assert_allclose(curve_of(model)["pf"][1:][matters], exact[matters], rtol=0.06)
