"""The paper's three error tables and its table of eigenvalues."""

import attrs
import numpy as np

from reproduction import published
from reproduction.alternatives import ALTERNATIVES
from reproduction.cases import Case, sample
from reproduction.methods import PAPER_ADMM, five_methods
from reproduction.search import NORMS, best_lam, minima

TOLERANCE = {"l1": 0.03, "mcp": 0.05}


@attrs.frozen
class Row:
    """A row of the error tables. Our figures are means over the seeds.

    Attributes:
        ours: For MCP, with the paper's ρ and stopping rule.
        converged: With the default solver, run until the certificate holds.
        spread: The standard deviation of `ours` between seeds.
        uncertified: How many of the default solver's fits failed the certificate.
        alternative: For a row out of tolerance, the errors under another reading of the paper.
    """

    case: Case
    method: str
    penalty: str
    paper: dict
    ours: dict
    converged: dict
    spread: dict
    uncertified: int
    alternative: dict | None = None

    @property
    def gap(self):
        """Ours minus the paper's, in whichever of the two norms differs more."""
        return max((self.ours[key] - self.paper[key] for key in NORMS), key=abs)

    @property
    def agrees(self):
        return abs(self.gap) <= TOLERANCE[self.penalty]


def compute(plan):
    """The 60 rows, and for each case its eigenvalue measures in the paper and here."""
    draws = {
        case: [attrs.evolve(plan.sized(case), seed=seed) for seed in plan.seeds]
        for case in published.spectra()
    }
    done = plan.map(_data_set, [draw for each in draws.values() for draw in each])
    rows = []
    for (case, *key), paper in published.errors().items():
        ours, converged, failures = zip(*(done[d][0][*key] for d in draws[case]), strict=True)
        means = _across(ours, paper), _across(converged, paper)
        rows.append(Row(case, *key, paper, *means, _across(ours, paper, np.std), sum(failures)))
    rows = [_looked_into(plan, row, draws[row.case]) for row in rows]
    spectra = {
        case: (paper, _across([done[draw][1] for draw in draws[case]], paper))
        for case, paper in published.spectra().items()
    }
    return rows, spectra


def spectrum(case):
    drawn = sample(case)
    values = np.linalg.eigvalsh(drawn.gamma)
    return {
        "smallest": float(values[0]),
        "largest": float(values[-1]),
        "largest_repaired": float(np.linalg.eigvalsh(drawn.repaired)[-1]),
        "negative_sum": float(values[values < 0].sum()),
        "negative_count": int((values < 0).sum()),
    }


def _converged_fits(plan, case, key):
    """One estimator's fits by the default solver, around its best λ."""
    method = five_methods()[key]
    if key == ("nonprojected", "mcp"):
        # Its bound binds at nearly every λ, which makes each fit slow, so only the two norms are
        # followed. The spectral error is often least near the empty graph, where fits are cheap.
        sparse = plan.sweep(case, method, 1, 0.55)
        return [*sparse, *plan.walk(case, method, NORMS, start=0.315)]
    return plan.walk(case, method)


def _data_set(plan, case):
    errors = {}
    for key, method in five_methods().items():
        fits = ours = _converged_fits(plan, case, key)
        if key[1] == "mcp":
            # The published ADMM takes about a thousand eigendecompositions for each λ.
            ours = [plan.fit(case, attrs.evolve(method, solver=PAPER_ADMM), best_lam(fits))]
        errors[key] = minima(ours), minima(fits), sum(not fit["converged"] for fit in fits)
    return errors, plan.store.call(spectrum, case)


def _looked_into(plan, row, draws):
    if row.agrees or (row.method, row.penalty) not in ALTERNATIVES:
        return row
    _, method = ALTERNATIVES[row.method, row.penalty]
    found = [minima(plan.walk(draw, method, NORMS)) for draw in draws]
    return attrs.evolve(row, alternative=_across(found, NORMS))


def _across(results, keys, statistic=np.mean):
    return {key: float(statistic([result[key] for result in results])) for key in keys}
