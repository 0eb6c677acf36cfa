import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of reference fronts and public instances, which the project does not ship."""
    folder = os.environ.get("MOSAD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set MOSAD_DATA to the folder of reference fronts and public instances")
    return Path(folder).resolve()
