import pytest

from cevt.pipeline.run_context import open_run
from tests.support.desk import Desk, sp500


class Killed(BaseException):
    """Like a kill, it leaves the run no chance to say how it ended."""


def test_runs_that_keep_dying_are_told_of_as_the_third_one_starts(tmp_path, webhook):
    alerts = {"notify": [webhook.address], "rules": {"stale_data": {"enabled": False}}}
    desk, heard = Desk(tmp_path, {"SPX": sp500("2005")[:260]}, models=["hs"], alerts=alerts).installed(), []
    for _ in range(3):
        with pytest.raises(Killed), open_run(desk.config):
            heard.append(len(webhook.messages))
            raise Killed
    assert heard == [0, 0, 1]
    assert "Run 2" in webhook.messages[0]["message"] and "1 run before it" in webhook.messages[0]["message"]

    desk.run()
    assert desk.value("select list(status order by run_id) from runs") == [*["crashed"] * 3, "completed"]
    assert ["Run 3" in each["message"] for each in webhook.messages] == [False, True]
