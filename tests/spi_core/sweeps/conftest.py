import pytest

from tests.spi_core.sweeps.helpers import horodecki_map, numbers


@pytest.fixture(scope="session")
def serial():
    return numbers(horodecki_map(workers=1))
