"""The built-in side constraints."""

from prec import SideConstraint, hookimpl


@hookimpl
def prec_constraints() -> dict[str, type[SideConstraint]]:
    from prec_plugins.constraints.none import Unconstrained
    from prec_plugins.constraints.spectral import Spectral

    return {"spectral": Spectral, "none": Unconstrained}
