"""What the tests of invest share."""

import pytest

from wagonflow.methods import METHODS


@pytest.fixture
def directly(monkeypatch):
    """For tests in which routes play no part: a tiny future is solved sooner by its arcs."""
    monkeypatch.setitem(METHODS, "paths", METHODS["direct"])
