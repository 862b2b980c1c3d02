import pytest

from cevt.cli import main
from tests.alerts.desks import QUIET, QuietDesk
from tests.support.receivers import Webhook


@pytest.fixture(scope="session")
def backfilled(tmp_path_factory):
    with Webhook() as webhook, pytest.MonkeyPatch.context() as patch:
        patch.setenv("RISK_WEBHOOK", webhook.address)
        return QuietDesk(tmp_path_factory.mktemp("quiet")).run(QUIET)


@pytest.fixture
def desk(tmp_path, backfilled, webhook, monkeypatch):
    """Backfilled to the end of 2006, when all was quiet."""
    monkeypatch.setenv("RISK_WEBHOOK", webhook.address)
    return backfilled.copied_to(tmp_path / "desk")


@pytest.fixture
def cevt(desk, capsys):
    """Gives a command's exit status, and all that it printed."""

    def call(*arguments):
        capsys.readouterr()
        return main([*map(str, arguments), "--config", str(desk.config)]), "".join(capsys.readouterr())

    return call
