from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of vendors' files, which may not be redistributed and so lies outside the repository."""
    if not SHARED.is_dir():
        pytest.skip("needs the market data in ../shared/data")
    return SHARED
