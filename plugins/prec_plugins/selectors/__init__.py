"""The built-in selectors."""

from prec import Selector, hookimpl


@hookimpl
def prec_selectors() -> dict[str, type[Selector]]:
    from prec_plugins.selectors.ebic import EBIC

    return {"ebic": EBIC}
