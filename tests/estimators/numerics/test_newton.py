import numpy as np
import pytest
from scipy.optimize import lsq_linear, rosen, rosen_der, rosen_hess

from simstudy.estimators._numerics.sums import sum_of_logs
from simstudy.modelling.newton import minimize


def run(value, slope, curvature, starts, lower, upper):
    def objective(point, gradient, hessian, _):
        gradient[:], hessian[:] = slope(point), curvature(point)
        return value(point)

    return minimize(objective, None, *(np.array(x, dtype=float) for x in (starts, lower, upper)))


@pytest.mark.parametrize("seed", range(20))
def test_a_quadratic_in_a_box_matches_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    design, response = rng.standard_normal((6, 4)), 3 * rng.standard_normal(6)
    point, _, converged = run(
        lambda x: 0.5 * np.sum((design @ x - response) ** 2),
        lambda x: design.T @ (design @ x - response),
        lambda x: design.T @ design,
        [rng.integers(0, 2, 4)],
        np.zeros(4),
        np.ones(4),
    )
    assert converged
    np.testing.assert_allclose(point, lsq_linear(design, response, (0, 1), "bvls").x, atol=1e-6)


def test_it_crosses_negative_curvature():
    point, _, converged = run(rosen, rosen_der, rosen_hess, [[-1.2, 2.0]], [-5, -5], [5, 5])
    assert converged
    np.testing.assert_allclose(point, 1.0, atol=1e-3)


def test_the_best_start_wins():
    well = np.polynomial.Polynomial([0, 0.3, -2, 0, 1])
    functions = (lambda x: well(x[0]), well.deriv(), well.deriv(2))
    point, _, _ = run(*functions, [[0.9], [-0.2], [2.0]], [-3], [3])
    assert point[0] == pytest.approx(well.deriv().roots().min(), abs=1e-4)


@pytest.mark.parametrize("value", [lambda x: np.nan, lambda x: -x[0]])
def test_failure_is_reported(value):
    assert not run(value, lambda x: 1.0, lambda x: 1.0, [[0.0]], [-9], [9])[2]


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e30])
def test_the_sum_of_logs_survives_overflow(scale):
    values = scale * np.random.default_rng(0).uniform(0.1, 3, 101)
    assert sum_of_logs(values) == pytest.approx(np.log(values).sum(), rel=1e-12)
