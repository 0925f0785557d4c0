"""The hooks through which prec finds this package's components."""

import prec

from .log_sum import LogSum
from .plain_admm import PlainADMM
from .trace import Trace
from .winsorized import Winsorized


@prec.hookimpl
def prec_penalties() -> dict[str, type[prec.Penalty]]:
    return {"log-sum": LogSum}


@prec.hookimpl
def prec_constraints() -> dict[str, type[prec.SideConstraint]]:
    return {"trace": Trace}


@prec.hookimpl
def prec_correctors() -> dict[str, type[prec.CovarianceCorrector]]:
    return {"winsorized": Winsorized}


@prec.hookimpl
def prec_solvers() -> dict[str, type[prec.Solver]]:
    return {"plain-admm": PlainADMM}
