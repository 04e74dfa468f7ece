import contextlib
import os
from concurrent.futures import ThreadPoolExecutor

import hypothesis
import pytest

from tests.support.broker import ADVICE, any_broker
from tests.support.kernels import compile_kernels
from tests.support.scene import Scene

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Processes that test side by side share one broker, and one compilation of the kernels."""
    if session.config.getoption("numprocesses"):
        stack = contextlib.ExitStack()
        session.config.add_cleanup(stack.close)
        with ThreadPoolExecutor() as pool:
            compiling = pool.submit(compile_kernels)
            address = stack.enter_context(any_broker())
            compiling.result()
        os.environ["KAFKA_BOOTSTRAP"] = address or ""


@pytest.fixture(scope="session")
def bootstrap():
    with any_broker() as address:
        if address is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(ADVICE)
        yield address


@pytest.fixture
def scene(bootstrap):
    with Scene(bootstrap) as made:
        yield made
