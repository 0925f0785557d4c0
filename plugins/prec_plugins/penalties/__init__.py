"""The built-in penalties."""

from prec import Penalty, hookimpl


@hookimpl
def prec_penalties() -> dict[str, type[Penalty]]:
    from prec_plugins.penalties.l1 import L1
    from prec_plugins.penalties.mcp import MCP
    from prec_plugins.penalties.scad import SCAD

    return {"l1": L1, "scad": SCAD, "mcp": MCP}
