import pytest

from globalsolve._global.strategy import budget


@pytest.fixture(autouse=True, scope="session")
def no_hard_stop():
    """Only the work budget may end a solve, so that no test depends on the machine's speed."""
    usual, budget.HARD_STOP = budget.HARD_STOP, float("inf")
    yield
    budget.HARD_STOP = usual
