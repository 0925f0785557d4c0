import pytest

import prec.testing


@pytest.mark.parametrize("check", prec.testing.checks("prec-example-plugin"), ids=str)
def test_conformance(check):
    check()
