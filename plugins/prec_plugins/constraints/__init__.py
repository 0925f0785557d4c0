"""The built-in side constraints."""

from prec import SideConstraint, hookimpl


@hookimpl
def prec_constraints() -> dict[str, type[SideConstraint]]:
    from prec_plugins.constraints.condition import ConditionNumber
    from prec_plugins.constraints.l1_ball import L1Ball
    from prec_plugins.constraints.none import Unconstrained
    from prec_plugins.constraints.spectral import Spectral

    return {
        "spectral": Spectral,
        "l1-ball": L1Ball,
        "condition": ConditionNumber,
        "none": Unconstrained,
    }
