import attrs
import cvxpy as cp
import numpy as np
import pytest

import prec
from prec_plugins.constraints.condition import ConditionNumber
from prec_plugins.constraints.l1_ball import L1Ball
from prec_plugins.constraints.spectral import Spectral
from small_problems import allowed, minimise, symmetric

every_intersection = pytest.mark.parametrize(
    "members",
    [
        (Spectral(2.0), L1Ball(9.0)),
        (L1Ball(9.0), ConditionNumber(4.0)),
        (ConditionNumber(4.0), Spectral(2.0)),
        (Spectral(2.0), L1Ball(9.0), ConditionNumber(4.0)),
        (Spectral(100.0), L1Ball(1000.0)),
    ],
    ids=repr,
)


@attrs.frozen
class LargeDiagonal(prec.SideConstraint):
    def project(self, matrix):
        return matrix + np.diag(np.maximum(3 - np.diagonal(matrix), 0))


@every_intersection
@pytest.mark.parametrize("seed", range(3))
def test_dykstra_agrees_with_cvxpy(members, seed):
    both = prec.Intersection(members)
    matrix = 2 * symmetric(5, seed) + 2 * np.eye(5)
    x = cp.Variable((5, 5), symmetric=True)
    minimise(cp.sum_squares(x - matrix), allowed(both, x))
    np.testing.assert_allclose(both.project(matrix), x.value, atol=1e-6)


@every_intersection
def test_retraction_lands_in_every_member(members):
    matrix = 3 * np.eye(5) + 1.6 * (np.eye(5, k=1) + np.eye(5, k=-1))
    result = prec.Intersection(members).retract(matrix)
    assert all(member.contains(result) for member in members)
    np.testing.assert_array_equal(result != 0, matrix != 0)


def test_membership_and_the_eigenvalue_bound_are_the_strictest_members():
    both = prec.Intersection((Spectral(2.0), L1Ball(3.0)))
    assert both.max_eigenvalue == 2
    assert both.contains(np.eye(2))
    assert not both.contains(np.eye(4))
    assert not both.contains(np.diag([2.5, 0.1]))


def test_running_out_of_rounds_warns():
    both = prec.Intersection((Spectral(2.0), L1Ball(9.0)), max_iter=2)
    with pytest.warns(prec.ConvergenceWarning, match="after 2 rounds"):
        both.project(4 * symmetric(5, 0))


def test_sets_with_nothing_in_common_warn():
    both = prec.Intersection((Spectral(2.0), LargeDiagonal()), max_iter=200)
    with pytest.warns(prec.ConvergenceWarning, match="no matrix in common"):
        both.project(np.eye(3))
