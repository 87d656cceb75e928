import numpy as np
import pandas as pd
import pytest

from pipeline_lib.risk.bounds import lower_bounds
from pipeline_lib.risk.curves import Curves, yearly_hazard
from pipeline_lib.risk.segment_risk import segment_status
from pipeline_lib.risk.series import Series, probability
from pipeline_lib.risk.system_risk import system_tables

AGES = np.arange(251.0)
SCALES = {"weak": 300.0, "strong": 3e8}


def weibull(block, age):
    return (age / SCALES[block]) ** 2


@pytest.fixture
def curves():
    cumulative = np.array([weibull(block, AGES) for block in SCALES])
    return Curves(pd.Index(list(SCALES)), yearly_hazard(cumulative), probability(cumulative))


def pieces_of(*rows):
    return pd.DataFrame(rows, columns=["segment", "block_id", "units", "age"])


def test_a_segment_is_the_product_of_its_units_given_survival(curves):
    series = Series(pieces_of((0, "weak", 2.5, 40), (0, "weak", 1, 10)), curves, 2)

    def survives(age):
        return np.exp(-weibull("weak", age + 5)) / np.exp(-weibull("weak", age))

    expected = [1 - survives(40) ** 2.5 * survives(10), 0]
    assert probability(series.within(5)) == pytest.approx(expected, rel=1e-12)


def test_tiny_probabilities_keep_their_digits(curves):
    series = Series(pieces_of((0, "strong", 1, 40)), curves, 1)
    assert probability(series.within(1))[0] == pytest.approx(81 / 9e16, rel=1e-12, abs=0)


def test_a_year_before_installation_has_no_hazard(curves):
    series = Series(pieces_of((0, "weak", 1, 2.25)), curves, 1, range(-5, 5))
    assert series.in_year(-4)[0] == 0
    assert series.in_year(-3)[0] == pytest.approx(0.25 * weibull("weak", 1))


@pytest.mark.parametrize("seed", range(5))
def test_cutting_pipes_into_scraps_changes_neither_bound(curves, seed):
    rng = np.random.default_rng(seed)
    whole = pieces_of(*((i, "weak", rng.uniform(0.2, 9), rng.uniform(0, 99)) for i in range(5)))
    scraps = whole.loc[whole.index.repeat(50)].assign(segment=range(250))
    scraps["units"] *= rng.dirichlet(np.ones(50), 5).ravel()
    tables = []
    for pieces in (whole, scraps):
        segments = pd.DataFrame(
            {"group": "A", "status": "assessed", "length_m": pieces["units"] * 6}
        )
        tables.append(system_tables(segments, pieces, curves, None)[0])
    pd.testing.assert_frame_equal(*tables, rtol=1e-10)
    assert (tables[0]["pf_lower"] < tables[0]["pf"]).all()
    assert tables[0]["pf"].is_monotonic_increasing


def test_the_lower_bound_is_the_weakest_unit(curves):
    pieces = pieces_of((0, "weak", 30, 10), (0, "weak", 4, 60), (0, "strong", 99, 90))
    expected = 1 - np.exp(weibull("weak", 60) - weibull("weak", 70))
    *_, found = lower_bounds(pieces, curves, None, np.zeros(1, int), (3, 10))
    assert found == pytest.approx([expected])


def test_a_group_without_metal_is_null_and_pipe_beyond_the_model_is_counted_apart(curves):
    pieces = pieces_of((0, "weak", 1, 10), (1, "weak", 1, 200))
    segments = pd.DataFrame(
        {"group": ["A", "A", "B"], "length_m": 6.0, "reason": ""}
        | {"status": ["assessed", "assessed", "history_only"]}
    )
    segments["status"] = segment_status(segments, pieces, curves, None, 0.3)["status"]
    network, groups = system_tables(segments, pieces, curves, None)
    assert network["expected_failures"][0] == pytest.approx(21 / 300**2)
    assert network["expected_failures_beyond_model"][0] == pytest.approx(401 / 300**2)
    assert groups.query("group == 'B'")[["pf", "expected_failures"]].isna().all(axis=None)


def test_a_saturated_curve_never_reads_as_safe():
    assert (yearly_hazard(np.full((1, 251), 30.0)) > 1).all()
