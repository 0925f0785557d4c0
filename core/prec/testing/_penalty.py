"""The checks of a penalty."""

import numbers
from itertools import product

import numpy as np

from prec.interfaces.arrays import Array
from prec.interfaces.penalty import ConcavePenalty, LinearPenalty, Penalty
from prec.testing._evidence import Checks, called, given, require, require_each
from prec.testing._examples import chain, fit_matrix, require_converged

_LAMS = (1.0, 0.3, 0.01, 7.0)
# Closed forms for nonconvex penalties tend to go wrong at the large steps.
_STEPS = (1.0, 0.05, 0.5, 2.5, 6.0, 40.0)


def acts_element_by_element(penalty: Penalty) -> None:
    """An array of λ gives what each λ gives alone, and the arguments are left alone."""
    x = np.array([[0.0, 0.4, 2.0], [0.05, 1.1, 9.0]])
    arrays = np.array([[0.3, 1.0, 0.5], [2.0, 0.2, 0.7]]), np.array([0.3, 1.0, 0.5])
    methods = (penalty.value, ()), (penalty.derivative, ()), (penalty.prox, (0.7,))
    for lams, (method, rest) in product(arrays, methods):
        with given(f"{method.__name__} with x of shape {x.shape} and lam of shape {lams.shape}"):
            passed = lams.copy()
            together = called(method, x, passed, *rest)
            require(np.array_equal(passed, lams), "lam is changed.", before=lams, after=passed)
        pairs = zip(x.flat, np.broadcast_to(lams, x.shape).flat, strict=True)
        singly = [called(method, np.array([each]), float(lam), *rest) for each, lam in pairs]
        alone = np.reshape(singly, x.shape)
        require_each(
            np.isclose(together, alone, rtol=1e-7, atol=1e-10),
            f"{method.__name__} gives another result in an array than for one element.",
            x=x,
            lam=lams,
            in_an_array=together,
            alone=alone,
        )


def value_is_even_and_rises_from_zero(penalty: Penalty) -> None:
    """Up to 1e16, where the core looks for a direction without a minimum."""
    for lam in _LAMS:
        x = np.append(_magnitudes(lam), 1e16)
        g, mirrored = called(penalty.value, x, lam), called(penalty.value, -x, lam)
        require_each(~np.isnan(g), "g is not a number.", x=x, lam=lam)
        require(g[0] == 0, "g(0) is not 0.", lam=lam, value=g[0])
        even = np.isclose(g, mirrored, rtol=1e-10, atol=0)
        require_each(even, "g is not even.", x=x, lam=lam, value=g, value_at_minus_x=mirrored)
        rises = g[1:] >= g[:-1] * (1 - 1e-10)
        require_each(rises, "g falls from x to y.", x=x[:-1], y=x[1:], lam=lam, by=-np.diff(g))
        require(g[-1] > 0, "g is zero everywhere, so it penalises nothing.", lam=lam)


def prox_is_the_minimiser(penalty: Penalty) -> None:
    """No point of a fine grid does better, at small steps or large."""
    for lam, step in product(_LAMS, _STEPS):
        x = _signed(lam)
        z = called(penalty.prox, x, lam, step)
        rivals = np.column_stack([z, np.outer(x, np.linspace(0, 1, 501))])
        objective = (rivals - x[:, None]) ** 2 / 2 + step * penalty.value(rivals, lam)
        least = objective[:, 1:].min(axis=1)
        require_each(
            objective[:, 0] <= least + 1e-9 * (least + lam**2),
            "prox does not minimise (z − x)²/2 + step·g(z).",
            x=x,
            lam=lam,
            step=step,
            prox=z,
            its_objective=objective[:, 0],
            better_z=x * objective[:, 1:].argmin(axis=1) / 500,
            better_objective=least,
        )


def derivative_is_the_slope_of_value(penalty: Penalty) -> None:
    """At a kink, anything between the slopes on its two sides will do."""
    for lam in _LAMS:
        x = _magnitudes(lam)
        h = 1e-7 * np.maximum(x, 0.01 * lam)
        g = penalty.value(x, lam)
        right = (penalty.value(x + h, lam) - g) / h
        left = np.where(x > 0, (g - penalty.value(x - h, lam)) / h, right)
        slope, slack = called(penalty.derivative, x, lam), 1e-4 * (np.abs(right) + lam)
        require_each(
            (np.minimum(left, right) - slack <= slope) & (slope <= np.maximum(left, right) + slack),
            "derivative disagrees with the differences of value.",
            x=x,
            lam=lam,
            derivative=slope,
            difference_quotient=right,
        )


def prox_agrees_with_derivative(penalty: Penalty) -> None:
    """The certificate needs (x − z)/step = g′(z), and zeros that are exact."""
    for lam, step in product(_LAMS, _STEPS):
        x = _signed(lam)
        z = called(penalty.prox, x, lam, step)
        pull = (np.abs(x) - np.abs(z)) / step
        left, right = (penalty.derivative(np.abs(z) * (1 + h), lam) for h in (-1e-9, 1e-9))
        low = np.where(z == 0, 0.0, np.minimum(left, right))
        slack = 1e-6 * (lam + np.abs(x) / step)
        require_each(
            (low - slack <= pull) & (pull <= np.maximum(left, right) + slack),
            "At z = prox(x), the pull (|x| − |z|)/step must equal g′(|z|), or be at most g′(0) "
            "where z is exactly 0.",
            x=x,
            lam=lam,
            step=step,
            z=z,
            pull=pull,
            derivative=right,
        )


def weak_convexity_is_enough(penalty: Penalty) -> None:
    """g(x) + μx²/2 is convex, with the one μ for every λ."""
    mu = penalty.weak_convexity
    is_number = isinstance(mu, numbers.Real)
    require(is_number and mu >= 0, "It must be a property, and a number of at least 0.", mu=mu)
    for lam in _LAMS:
        x = _magnitudes(lam)
        curvature = _curvature(penalty, x, lam)
        require_each(
            curvature >= -mu * (1 + 1e-6) - 1e-6,
            "g(x) + μx²/2 is not convex: μ must be at least −g″ for every x and every λ.",
            x=x[1:-1],
            lam=lam,
            second_derivative=curvature,
            mu=mu,
        )


def works_in_a_fit(penalty: Penalty) -> None:
    require_converged(fit_matrix(chain(), lam=0.2, penalty=penalty))


def is_concave(penalty: Penalty) -> None:
    for lam in _LAMS:
        x = _magnitudes(lam)
        curvature = _curvature(penalty, x, lam)
        require_each(
            curvature <= 1e-6,
            "A ConcavePenalty must be concave for x ≥ 0. Derive this one from Penalty.",
            x=x[1:-1],
            lam=lam,
            second_derivative=curvature,
        )


def is_linear(penalty: Penalty) -> None:
    for lam in _LAMS:
        x = _magnitudes(lam)
        g, line = penalty.value(x, lam), x * penalty.derivative(np.zeros(1), lam)
        require_each(
            np.isclose(g, line, rtol=1e-9, atol=0),
            "A LinearPenalty must be g′(0)·|x|. Derive this one from ConcavePenalty or Penalty.",
            x=x,
            lam=lam,
            value=g,
            linear_value=line,
        )


def _magnitudes(lam: float) -> Array:
    """From 0 upwards: closely spaced around λ, where penalties have their knots, then far out."""
    near = np.linspace(0, 10, 81)
    return np.asarray(
        lam * np.concatenate([[0, 0.004, 0.03], near[1:], np.geomspace(11, 2000, 30)])
    )


def _signed(lam: float) -> Array:
    x = _magnitudes(lam)
    return np.concatenate([x, -x[1::3]])


def _curvature(penalty: Penalty, x: Array, lam: float) -> Array:
    """Second divided differences, each of which is an average of g″."""
    slopes = np.diff(penalty.value(x, lam)) / np.diff(x)
    return np.asarray(2 * np.diff(slopes) / (x[2:] - x[:-2]))


CHECKS: Checks = {
    Penalty: (
        acts_element_by_element,
        value_is_even_and_rises_from_zero,
        prox_is_the_minimiser,
        derivative_is_the_slope_of_value,
        prox_agrees_with_derivative,
        weak_convexity_is_enough,
        works_in_a_fit,
    ),
    ConcavePenalty: (is_concave,),
    LinearPenalty: (is_linear,),
}
