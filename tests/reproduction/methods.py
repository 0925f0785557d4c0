"""The paper's estimators, as options of `prec.fit_covariance`."""

import warnings

import attrs
import numpy as np

import prec
from prec.simulation import evaluate
from reproduction.cases import sample

PAPER_ADMM = "admm:rho=24,relaxation=1,memory=0,step_tol=5e-5"


@attrs.frozen
class Method:
    """An estimator whose radius is `scale` times the truth's own."""

    penalty: str = "l1"
    projected: bool = False
    solver: str = "auto"
    constraint: str = "spectral"
    scale: float = 1.5
    tol: float = 1e-4

    def radius(self, drawn):
        if self.solver == "nodewise":
            return self.scale * np.maximum(drawn.regression_norms, 0)
        if self.constraint == "l1-ball":
            return self.scale * float(np.abs(drawn.truth).sum())
        return self.scale * drawn.spectral_norm


def five_methods(a=2.5, scale=1.5):
    """The estimators that the paper compares, keyed as in its tables."""
    mcp = {"penalty": f"mcp:a={a}", "scale": scale, "tol": 1e-3}
    return {
        ("nonprojected", "l1"): Method(scale=scale),
        ("nonprojected", "mcp"): Method(**mcp),
        ("projected", "l1"): Method(projected=True, scale=scale),
        ("projected", "mcp"): Method(projected=True, **mcp),
        ("nodewise", "l1"): Method(solver="nodewise", scale=scale),
    }


def measure(case, method, lam):
    """The errors of one fit from a cold start, and how that fit ended."""
    drawn = sample(case)
    with warnings.catch_warnings():
        # The paper's stopping rule and nodewise's indefinite estimates warn by design.
        warnings.simplefilter("ignore", prec.PrecWarning)
        warnings.simplefilter("ignore", prec.ConvergenceWarning)
        fit = prec.fit_covariance(
            drawn.repaired if method.projected else drawn.gamma,
            lam=lam,
            penalty=method.penalty,
            constraint=method.constraint,
            radius=method.radius(drawn),
            solver=method.solver,
            standardize=False,
            tol=method.tol,
            n_jobs=1,
        )
    return evaluate(fit.precision, drawn.truth) | {
        "lam": lam,
        "converged": bool(fit.converged),
        "residual": float(fit.kkt_residual),
        "iterations": fit.n_iter,
        "bound_active": bool(fit.bound_active),
    }
