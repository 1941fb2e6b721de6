import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of real studbooks, which belong to other people and are not in the repository."""
    folder = os.environ.get("KINSPLIT_DATA")
    if not folder:
        pytest.skip("KINSPLIT_DATA does not name the folder of real studbooks")
    return Path(folder).resolve()
