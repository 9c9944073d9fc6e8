import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Runs can be compared only if BLAS takes the same share of the machine in each."""
    with threadpool_limits(1):
        yield
