import os
import signal
from pathlib import Path

import pytest


def pytest_configure():
    # A background job starts with Ctrl-C ignored, and so would every process that the tests start.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of real studbooks, which belong to other people and are not in the repository."""
    folder = os.environ.get("KINSPLIT_DATA")
    if not folder:
        pytest.skip("KINSPLIT_DATA does not name the folder of real studbooks")
    return Path(folder).resolve()
