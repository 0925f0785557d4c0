import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import prec
from prec_plugins.penalties import prec_penalties
from prec_plugins.penalties.l1 import L1
from prec_plugins.penalties.mcp import MCP
from prec_plugins.penalties.scad import SCAD

every_penalty = pytest.mark.parametrize(
    "penalty", [L1(), SCAD(), SCAD(2.5), SCAD(1.2), MCP(), MCP(1.5), MCP(0.5)], ids=repr
)


@every_penalty
@pytest.mark.parametrize("step", [1e-3, 0.3, 1, 1.5, 2.7 - 1e-12, 2.7, 3 - 1e-12, 3, 3.5, 4.7, 40])
def test_no_grid_point_beats_the_prox(penalty, step):
    lam = 0.7
    x = np.linspace(-12, 12, 241)
    grid = np.linspace(-12, 12, 4801)
    least = ((grid - x[:, None]) ** 2 / 2 + step * penalty.value(grid, lam)).min(axis=1)
    z = penalty.prox(x, lam, step)
    assert ((z - x) ** 2 / 2 + step * penalty.value(z, lam) <= least + 1e-12).all()


@pytest.mark.parametrize(
    ("penalty", "expected"),
    [
        (L1(), [0, 2, 8, 20]),
        (SCAD(3), [0, 2, 7, 8]),
        (MCP(3), [0, 11 / 6, 16 / 3, 6]),
    ],
)
def test_values_follow_the_published_formulas(penalty, expected):
    np.testing.assert_allclose(penalty.value(np.array([0.0, -1, 4, -10]), 2.0), expected)


@every_penalty
def test_the_derivative_integrates_to_the_value(penalty):
    x = np.linspace(0, 4, 40_001)
    integral = cumulative_trapezoid(penalty.derivative(x, 0.7), x, initial=0)
    np.testing.assert_allclose(integral, penalty.value(x, 0.7), atol=1e-8)


@every_penalty
def test_weak_convexity_is_the_most_negative_curvature(penalty):
    x, spacing = np.linspace(-4, 4, 801, retstep=True)
    curvature = np.diff(penalty.value(x, 0.7), 2) / spacing**2
    assert -curvature.min() == pytest.approx(penalty.weak_convexity, abs=1e-8)


@every_penalty
@pytest.mark.parametrize("step", [0.1, 10.0])
def test_levels_apply_entry_by_entry_and_the_input_is_left_alone(penalty, step):
    rng = np.random.default_rng(0)
    x, lam = 3 * rng.standard_normal((4, 5)), rng.uniform(0.1, 2, (4, 5))
    x.flags.writeable = lam.flags.writeable = False
    singly = [penalty.prox(a, b, step) for a, b in zip(x.flat, lam.flat, strict=True)]
    np.testing.assert_array_equal(penalty.prox(x, lam, step).ravel(), singly)


@every_penalty
@pytest.mark.parametrize("lam", [0.5, np.float64(0.5), np.full(3, 0.5)])
def test_single_precision_stays_single(penalty, lam):
    x = np.array([0.1, 1, 5], dtype=np.float32)
    results = [penalty.prox(x, lam, step) for step in np.array([0.1, 10])]
    results += [penalty.value(x, lam), penalty.derivative(x, lam)]
    assert all(result.dtype == np.float32 and result.shape == (3,) for result in results)


@pytest.mark.parametrize(
    ("kind", "a"), [(SCAD, 1), (MCP, 0), (MCP, np.nan), (MCP, np.inf), (MCP, "3"), (MCP, True)]
)
def test_a_bad_shape_is_refused(kind, a):
    with pytest.raises(prec.InputError, match="'a' must be a finite number above"):
        kind(a)


def test_the_hook_names_them():
    assert prec_penalties() == {"l1": L1, "scad": SCAD, "mcp": MCP}
