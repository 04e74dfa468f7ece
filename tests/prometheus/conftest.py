import pytest

from tests.prometheus.servers import real_prometheus


@pytest.fixture(scope="session")
def prometheus(tmp_path_factory):
    with real_prometheus(tmp_path_factory.mktemp("prometheus")) as server:
        yield server
