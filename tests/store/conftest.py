import pytest

from tests.store.desk import CLOSES, FIRST_RUN
from tests.support.desk import Desk


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """A desk with one series after its first run. Its file has the closes of two more days."""
    return Desk(tmp_path_factory.mktemp("original"), {"SPX": CLOSES}, models=["hs"]).run(FIRST_RUN)


@pytest.fixture
def desk(original, tmp_path):
    return original.copied_to(tmp_path)
