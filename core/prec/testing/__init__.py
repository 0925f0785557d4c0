"""Checks that a component keeps the mathematical contract of its kind.

In a plugin's tests::

    @pytest.mark.parametrize("check", prec.testing.checks("log-sum", Trace), ids=str)
    def test_conformance(check):
        check()
"""

from prec.testing._suite import Check, checks

__all__ = ["Check", "checks"]
