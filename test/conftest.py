import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
settings.register_profile("exo", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("exo")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the reference `data/` and `vectors/`."""
    folder = os.environ.get("EXO_TEST_DATA")
    if not folder:
        pytest.skip("EXO_TEST_DATA is not set: it names the folder with the measured data and reference vectors")
    return Path(folder).resolve()
