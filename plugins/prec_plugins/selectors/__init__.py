"""The built-in selectors."""

from prec import Selector, hookimpl


@hookimpl
def prec_selectors() -> dict[str, type[Selector]]:
    from prec_plugins.selectors.bic import BIC
    from prec_plugins.selectors.cv import CrossValidation
    from prec_plugins.selectors.ebic import EBIC
    from prec_plugins.selectors.stars import StARS

    return {"ebic": EBIC, "bic": BIC, "cv": CrossValidation, "stars": StARS}
