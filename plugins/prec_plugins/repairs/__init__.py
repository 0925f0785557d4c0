"""The built-in repairs."""

from prec import CovarianceRepair, hookimpl


@hookimpl
def prec_repairs() -> dict[str, type[CovarianceRepair]]:
    from prec_plugins.repairs.frobenius import Frobenius
    from prec_plugins.repairs.max_norm import MaxNorm

    return {"max-norm": MaxNorm, "frobenius": Frobenius}
