"""The closes of the store's small desk, and a cheap way to take its files through the start and the end of a run."""

from contextlib import closing

from cevt.store.workspace import Workspace
from tests.support.desk import sp500

CLOSES = sp500("2006-05", "2007-07-03")
FIRST_RUN = "2007-06-29"


def republish(desk, sql="select 1"):
    """Open the working file and publish it, as a run does. In between, execute `sql` in place of the run's steps."""
    workspace = Workspace(desk.database)
    with workspace.locked("test"), closing(workspace.open()) as db:
        db.execute(sql)
        workspace.publish(db)
    assert desk.database.read_bytes() == desk.working.read_bytes()
    assert desk.database.stat().st_mode & 0o777 == 0o444
