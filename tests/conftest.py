from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of published laboratory files, which belong to their authors and are not in this project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published laboratory files are not in ../shared/data")
    return folder
