import pytest
import structlog


@pytest.fixture(autouse=True)
def _default_logging():
    """Commands set structlog up for their whole process."""
    yield
    structlog.reset_defaults()
