"""The methods compared. None of them sees the truth."""

import time
import warnings

import numpy as np
from sklearn.covariance import GraphicalLassoCV
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, SimpleImputer

import prec

IMPUTERS = {
    "mean": SimpleImputer,
    "iterative": lambda: IterativeImputer(random_state=0),
    "sampled": lambda: IterativeImputer(sample_posterior=True, random_state=0),
}
OPTIONS = {
    "prec": {},
    "ks": {"corrector": "ks:signal_variance=1"},
    "ks-unpooled": {"corrector": "ks:signal_variance=1,pool=false"},
}
COMPARED = ("prec", "mean", "iterative")


def estimate(case, method):
    """A method's precision matrix, mean and CPU time on a case's data, or why it `failed`."""
    data = case.data()
    started = time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            precision, mean, converged = (_impute if method in IMPUTERS else _prec)(data, method)
        seconds = time.process_time() - started
        np.linalg.cholesky(precision)
    except (ArithmeticError, ValueError) as error:
        return {"failed": f"{type(error).__name__}: {error}"}
    return {
        "precision": precision.tolist(),
        "mean": mean.tolist(),
        "converged": bool(converged),
        "cpu": seconds,
    }


def _prec(data, method):
    fit = prec.fit(data, n_jobs=1, **OPTIONS[method])
    return fit.precision, fit.location, fit.converged


def _impute(data, method):
    centre, unit = np.nanmean(data, axis=0), np.nanstd(data, axis=0)
    filled = IMPUTERS[method]().fit_transform((data - centre) / unit) * unit + centre
    # Imputation changes the variances, and one α suits all pairs only if they are equal.
    centre, unit = filled.mean(axis=0), filled.std(axis=0)
    model = GraphicalLassoCV(enet_tol=1e-6).fit((filled - centre) / unit)
    return model.precision_ / np.outer(unit, unit), centre, model.n_iter_ < model.max_iter
