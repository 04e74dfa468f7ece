import contextlib
import os

import hypothesis
import pytest

from tests.support.broker import ADVICE, any_broker
from tests.support.scene import Scene
from tests.support.workers import growcast

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Processes that test side by side share one broker, and one compilation of the kernel."""
    if session.config.getoption("numprocesses"):
        growcast("backtest", "-", horizon=2, stdin="timestamp,value\n2025-01-01,1\n")
        stack = contextlib.ExitStack()
        session.config.add_cleanup(stack.close)
        os.environ["KAFKA_BOOTSTRAP"] = stack.enter_context(any_broker()) or ""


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
