from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import PchipInterpolator

from pipeline_lib.reliability.interpolation import monotone_cubic
from pipeline_lib.reliability.normal import normal_cdf, normal_hazard
from pipeline_lib.reliability.sampling import CHUNK, Mixture
from pipeline_lib.reliability.sobol import Sobol


@pytest.mark.parametrize("seed", range(3))
def test_a_mixtures_weights_give_back_the_normal_tail(seed):
    direction = np.random.default_rng(seed).normal(size=6)
    direction /= np.linalg.norm(direction)
    mixture = Mixture(
        np.array([4 * direction] * 2), CHUNK, np.array([1, 1, 2]), np.array([1, 1, 0.45])
    )
    points = mixture.points(seed, 0, CHUNK)
    weights = mixture.weights(points, np.zeros(CHUNK, bool))
    assert np.mean(weights * (direction @ points > 4)) == pytest.approx(stats.norm.sf(4), rel=0.05)
    assert weights.mean() == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("precision", [np.float32, float])
def test_the_normal_tables_keep_their_digits_in_the_tail(precision):
    score = np.random.default_rng(1).uniform(-30, 6, 5000).astype(precision)
    for found, exact in (
        (normal_cdf(score), stats.norm.cdf(score.astype(float))),
        (normal_hazard(score), -stats.norm.logsf(score.astype(float))),
    ):
        assert (np.abs(found / exact - 1) < np.where(score > -6, 2e-5, 5e-4)).all()
    assert normal_cdf(np.array([-np.inf, -40, 40], precision)).tolist() == [0, 0, 1]


def test_sobol_points_fill_the_boxes_that_scipys_do():
    """Scrambling keeps how many boxes of each shape are filled, in any pair of dimensions."""

    def boxes(points):
        cells = (points * 16).astype(int)
        return [len(set(16 * first + second)) for first, second in combinations(cells, 2)]

    sequence = Sobol(49, np.random.default_rng(1))
    theirs = stats.qmc.Sobol(49, scramble=False).random(512).T
    assert boxes(sequence.points(256, skip=256)) == boxes(theirs[:, 256:])
    assert (np.sort(sequence.points(4096) * 4096).astype(int) == np.arange(4096)).all()


@pytest.mark.parametrize("count", [2, 3, 9])
def test_the_monotone_cubic_is_scipys(count):
    generator = np.random.default_rng(count)
    x, y = np.cumsum(generator.uniform(0.1, 2, count)), generator.normal(size=(200, count)).round(1)
    at = np.linspace(x[0], x[-1], 50)
    exact = PchipInterpolator(x, y, axis=1)(at)
    np.testing.assert_allclose(monotone_cubic(x, y, at), exact, atol=1e-12)
