import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import SHARED_DATA

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--hardware", metavar="SETTINGS", help="try the instrument that this file names")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real measurements, which lies beside the project and is not part of it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the measured data is not in ../shared/data")
    return SHARED_DATA
