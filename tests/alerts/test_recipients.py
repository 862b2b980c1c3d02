"""Each recipient gets each message once, whatever happens to the others. The servers are real, on loopback."""

import inspect
import json
import logging
import os
from contextlib import ExitStack
from datetime import date
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from apprise.manager_plugins import NotificationManager
from pydantic import SecretStr

from cevt.alerts.delivery import retries, services
from cevt.alerts.delivery.addresses import Address
from cevt.alerts.delivery.recipients import recipients
from cevt.alerts.delivery.replies import ReplyStatus, listening
from cevt.alerts.delivery.send import SendResult, send_to_address, send_to_recipient
from cevt.alerts.messages.compose import Topic
from cevt.alerts.messages.topics import topics
from cevt.alerts.state.notices import Notice
from tests.alerts.desks import BREACH_DAY, alerting, captured_log
from tests.support.receivers import SECRET, AnyService, Mailbox, Webhook

LONG = [Topic(["the headline"], ["word " * words for words in (1500, 600, 300, 150, 60, 10)])]
TELEGRAM = f"tgram://123456789:{SECRET}"
PAGERDUTY = f"pagerduty://{SECRET}@apikey"
BOUNCES = {"to": "550 No such user", "cc": "450 Busy", "bcc": "552 Full"}
"""The list that has Bo's mailbox, and the server's reply to it."""
REFUSALS = [403, 400]
TYPOS = ["ob@example.com", "bo"]


def receiver(address):
    return Address("alerts.notify[1]", SecretStr(address))


def copies(mailbox, name):
    """Count the mails that tell this person of the breach."""
    return sum("SPX fell 3.47%" in mail["Subject"] for mail in mailbox.inboxes[f"{name}@example.com"])


def failure_of(desk, place):
    """Return the status, will_retry and recipients with which `undelivered` lists the address at this place."""
    query = "select status, will_retry, recipients from undelivered where receiver = ?"
    [failure] = desk.rows(query, f"alerts.notify[{place}]")
    return failure


def address_with_bo_in(field, mailbox):
    lists = {"to": "ann@example.com,al@example.com", "cc": "cy@example.com", "bcc": "di@example.com"}
    lists[field] += ",bo@example.com"
    return mailbox.server + "".join(f"&{key}={value}" for key, value in lists.items())


@pytest.fixture(scope="module")
def outage(backfilled, tmp_path_factory):
    """Five addresses fail in two runs, and work in the third.

    The first three are mail servers that bounce Bo's mail. The others are webhooks that refuse every message.
    """
    folder = tmp_path_factory.mktemp("outage")
    desk = backfilled.copied_to(folder / "desk")
    with ExitStack() as servers:
        mailboxes = {field: servers.enter_context(Mailbox()) for field in BOUNCES}
        webhooks = {status: servers.enter_context(Webhook(lambda _, status=status: status)) for status in REFUSALS}
        for field, mailbox in mailboxes.items():
            mailbox.bounces["bo@example.com"] = BOUNCES[field]
        mail_addresses = [address_with_bo_in(field, mailbox) for field, mailbox in mailboxes.items()]
        alerting(desk, notify=mail_addresses + [webhook.address for webhook in webhooks.values()])
        during = desk.first_run(BREACH_DAY).alert(BREACH_DAY).copied_to(folder / "during")
        tries = {field: mailbox.asked_for.count("bo@example.com") for field, mailbox in mailboxes.items()}

        for mailbox in mailboxes.values():
            mailbox.bounces.clear()
        for webhook in webhooks.values():
            webhook.refuses = lambda message: None
        desk.alert(BREACH_DAY)
    return SimpleNamespace(during=during, after=desk, mailboxes=mailboxes, webhooks=webhooks, tries_for_bo=tries)


@pytest.mark.parametrize(("place", "field"), list(enumerate(BOUNCES, start=1)))
def test_a_mailbox_that_bounces_is_named_and_is_tried_once_in_each_run(outage, place, field):
    status, will_retry, named = failure_of(outage.during, place)
    assert (status, will_retry) == (f"SMTP {BOUNCES[field][:3]}", True)
    assert named.endswith("(bo@example.com)") and named.count("@") == 1
    assert outage.tries_for_bo[field] == 2


@pytest.mark.parametrize("field", BOUNCES)
def test_a_mailbox_that_recovers_gets_the_message_and_the_others_get_it_only_once(outage, field):
    mailbox = outage.mailboxes[field]
    assert [copies(mailbox, name) for name in ("ann", "al", "cy", "di")] == [1, 1, 1, 1]
    [late] = mailbox.inboxes["bo@example.com"]
    assert "3.47" in late.get_body(["plain"]).get_content()


@pytest.mark.parametrize("field", BOUNCES)
def test_a_mail_shows_who_has_a_copy_but_not_who_has_a_blind_one(outage, field):
    first = outage.mailboxes[field].inboxes["ann@example.com"][0]
    assert "cy@example.com" in first["Cc"] and "di@example.com" not in str(first.items())


@pytest.mark.parametrize(("place", "status"), list(enumerate(REFUSALS, start=len(BOUNCES) + 1)))
def test_a_message_that_fails_in_two_runs_is_sent_whole_by_the_third(outage, place, status):
    assert failure_of(outage.during, place)[:2] == (f"HTTP {status}", True)
    webhook = outage.webhooks[status]
    [message] = webhook.messages
    assert webhook.refused[0]["message"] in message["message"]


def test_an_address_that_recovers_is_no_longer_listed(outage):
    assert outage.after.rows("from undelivered") == []


@pytest.fixture(scope="module")
def mended(backfilled, tmp_path_factory):
    """One recipient of each of three addresses fails in the first run, and is mended before the second.

    The first two addresses have a typo in place of Bo's mailbox. The third has two URLs, of which `flaky` is down.
    """
    folder = tmp_path_factory.mktemp("mended")
    desk = backfilled.copied_to(folder / "desk")
    with ExitStack() as stack, Webhook() as flaky, Webhook() as steady, captured_log() as log:
        stack.enter_context(patch.dict(os.environ, TWO_URLS=f"{flaky.address}, {steady.address}"))
        mailboxes = {typo: stack.enter_context(Mailbox()) for typo in TYPOS}
        mailboxes["ob@example.com"].bounces["ob@example.com"] = "550 No such user"
        flaky.down = True
        alerting(desk, notify=[*(to_ann_and(typo, mailboxes[typo]) for typo in TYPOS), "${TWO_URLS}"])
        before = desk.first_run(BREACH_DAY).copied_to(folder / "before")

        flaky.down = False
        alerting(desk, notify=[*(to_ann_and("bo@example.com", mailboxes[typo]) for typo in TYPOS), "${TWO_URLS}"])
        desk.alert(BREACH_DAY)
    return SimpleNamespace(
        before=before, after=desk, mailboxes=mailboxes, flaky=flaky, steady=steady, log=log.getvalue()
    )


def to_ann_and(other, mailbox):
    return mailbox.server.replace("?", f"/ann@example.com/{other}?")


@pytest.mark.parametrize(("place", "typo"), list(enumerate(TYPOS, start=1)))
def test_correcting_one_mailbox_in_the_settings_sends_to_that_one_alone(mended, place, typo):
    mailbox = mended.mailboxes[typo]
    assert failure_of(mended.before, place)
    assert len(mailbox.messages) == 2 and copies(mailbox, "ann") == copies(mailbox, "bo") == 1
    assert mended.after.rows("from undelivered") == []


def test_one_url_of_several_is_down_and_later_gets_the_message_alone(mended):
    *_, named = failure_of(mended.before, 3)
    assert named == "alerts.notify[3], recipient 1"
    assert len(mended.steady.messages) == 1 and mended.flaky.messages == mended.steady.messages
    assert SECRET not in mended.log and SECRET.encode() not in mended.after.database.read_bytes()


def test_an_unusable_url_does_not_stop_the_one_beside_it(webhook):
    outcome = send_to_address(receiver(f"slak://{SECRET} {webhook.address}"), LONG)
    assert len(webhook.messages) == 1
    assert outcome.problem.startswith("alerts.notify[1], URL 1 is not an address") and SECRET not in outcome.problem


@pytest.mark.parametrize(
    ("address", "good", "bad", "named"),
    [
        (f"{TELEGRAM}/99911/55522", "99911", "55522", "recipient 2 (ending in 522)"),
        ("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ/#risk/#gone", "#risk", "#gone", "recipient 2 (#gone)"),
        (
            f"twilio://AC{'a' * 32}:{'b' * 32}@15550100000/15550100222/15550100111",
            "15550100111",
            "15550100222",
            "recipient 1 (ending in 222)",
        ),
        (f"ntfy://127.0.0.1/desk-topic/{SECRET}?mode=private", "desk-topic", SECRET, "recipient 2"),
        (
            "sendgrid://key:cevt@example.com/ann@example.com?cc=bo@example.com",
            "ann@",
            "bo@",
            "recipient 2 (bo@example.com)",
        ),
    ],
)
def test_a_dead_chat_or_number_is_tried_once_and_the_other_gets_one_copy(address, good, bad, named):
    with AnyService(lambda text: 400 if bad in text else None) as service:
        service.reply = b"ok" if address.startswith("slack") else b"{}"
        outcome = send_to_address(receiver(address), LONG)
    assert len(service.messages) == len(service.refused) == 1 and good in service.messages[0]
    assert outcome.problem == f"alerts.notify[1], {named} refused a message (HTTP 400)."


def test_a_mailbox_that_comes_from_a_variable_is_shown_in_part(monkeypatch):
    monkeypatch.setenv("MAIL", "mailto://127.0.0.1?from=cevt@example.com&to=ann@example.com,private@example.com")
    assert recipients(receiver("${MAIL}"))[1].label == "alerts.notify[1], recipient 2 (p...@example.com)"


@pytest.mark.parametrize("status", [401, 403, 404, 408, 410, 429, 500, 502, 503])
def test_a_status_that_is_about_the_receiver_gets_one_attempt(status):
    with Webhook(lambda message: status) as hook:
        assert f"HTTP {status}" in send_to_address(receiver(hook.address), LONG).problem
    assert len(hook.refused) == 1


def test_a_chat_that_says_that_the_message_is_too_long_gets_a_shorter_one():
    with AnyService(lambda text: 400 if len(text) > 1000 else None) as service:
        service.reply = b'{"description": "Bad Request: message is too long"}'
        assert send_to_address(receiver(f"{TELEGRAM}/99911"), LONG).arrived
    assert len(service.messages) == 1 and service.refused


def test_text_that_arrived_is_not_sent_again_when_the_page_is_refused(tmp_path):
    page = tmp_path / "report.html"
    page.write_text("<p>The page</p>")
    with AnyService(lambda text: 413 if "The page" in text else None) as service:
        assert send_to_address(receiver("discord://1234567890/" + "t" * 64), LONG, page).arrived
    assert len(service.messages) == len(service.refused) == 1


def attempts_with(answers, *batches):
    """Return (texts, arrived, given up) for each attempt, when the recipient answers with these statuses in turn."""
    answers = iter(answers)

    def answer(notices, shorten):
        code = next(answers)
        return SendResult("title") if code == 200 else SendResult("title", "It failed.", ReplyStatus("HTTP", code))

    notices = [[Notice("summary", date(2020, 1, 1), True, text=text)] for text in batches]
    return [
        ("".join(notice.text for notice in attempt.notices), attempt.outcome.arrived, attempt.given_up)
        for attempt in retries.attempts(notices, answer)
    ]


@pytest.mark.parametrize("status", [400, 500])
def test_an_old_message_is_given_up_when_a_receiver_refuses_it_and_takes_a_new_one(webhook, status):
    webhook.refuses = lambda message: status if "OLD" in message["title"] + message["message"] else None
    [recipient] = recipients(receiver(webhook.address))
    old, new = ([Notice("summary", date(2020, 1, 1), True, text=name, series=name)] for name in ("OLD", "NEW"))

    def send(notices, shorten):
        return send_to_recipient(recipient, topics(notices), shorten=shorten)

    first, second = retries.attempts([old, new], send)
    assert first.notices == new and first.outcome.arrived and len(webhook.messages) == 1
    assert second.notices == old and second.given_up and str(second.outcome.status) == f"HTTP {status}"


def test_an_old_message_is_not_given_up_because_the_receiver_was_busy():
    assert attempts_with([503, 200, 429], "a", "b") == [("b", True, False), ("a", False, False)]


def test_a_message_that_is_given_up_takes_no_other_with_it():
    assert attempts_with([400, 200, 400, 200], "a", "b", "c") == [
        ("c", True, False),
        ("b", False, True),
        ("a", True, False),
    ]


@pytest.mark.slow
def test_pagerduty_is_paged_for_a_breach_and_not_for_a_resolution_or_a_brief(desk):
    with AnyService() as service:
        alerting(desk, notify=[PAGERDUTY, "json://127.0.0.1"], brief=[PAGERDUTY], digest="daily")
        desk.first_run(BREACH_DAY).run("2007-06-01").run("2007-06-04")
    posted = [json.loads(text) for text in service.messages]
    pages = [each["payload"]["summary"] for each in posted if "routing_key" in each]
    assert any("RESOLVED" in each.get("message", "") for each in posted)
    assert "SPX fell 3.47%" in pages[0]
    assert not any("RESOLVED" in page or "Brief" in page or "Tomorrow's 99%" in page for page in pages)
    assert desk.rows("from undelivered") == []


@pytest.mark.parametrize(
    "address", [PAGERDUTY, "opsgenie://key/@ann/@bo", "victorops://route@key", "pagertree://int_0123456789"]
)
def test_a_paging_service_is_one_recipient_and_wants_no_good_news(address):
    [pager] = recipients(receiver(address))
    kinds = ["raised", "repeated", "resolved", "summary", "brief"]
    assert [kind for kind in kinds if pager.wants(Notice(kind, date(2020, 1, 1), True))] == ["raised", "repeated"]


def test_teams_has_the_headline_in_a_block_that_wraps():
    with AnyService() as service:
        assert send_to_address(receiver("workflows://127.0.0.1/workflow/signature"), LONG).arrived
    blocks = json.loads(service.messages[0])["attachments"][0]["content"]["body"]
    assert any(block.get("wrap") and block["text"].startswith("cevt: the headline") for block in blocks)


def test_the_plugins_and_attributes_that_cevt_names_exist_in_apprise():
    plugins = {plugin.__name__.removeprefix("Notify"): plugin for plugin in NotificationManager().plugins()}
    assert {*services.PAGERS, *services.SHOW_WHOLE_TITLE, *services.POST_ONCE, *services.MODES_WITH_TARGETS} <= {
        *plugins
    }
    for name, attributes in services.TARGET_ATTRIBUTES.items():
        source = inspect.getsource(plugins[name].__init__)
        assert all(f"self.{attribute}" in source for attribute in attributes), name


def test_other_loggers_are_left_alone_while_a_message_is_sent(caplog):
    with listening():
        logging.getLogger("elsewhere").warning("Still logged.")
        logging.getLogger("urllib3.util.retry").warning(SECRET)
    assert caplog.messages == ["Still logged."]


def test_the_test_command_reports_on_each_recipient(desk, cevt):
    with Mailbox() as mailbox:
        mailbox.bounces["bo@example.com"] = "550 No such user"
        alerting(desk, notify=[f"{mailbox.server}&to=ann@example.com,bo@example.com"])
        status, out = cevt("alerts", "test")
    out = " ".join(out.split())
    assert status == 1 and len(mailbox.messages) == 1
    assert "Sent to alerts.notify[1], recipient 1 (ann@example.com)." in out
    assert "recipient 2 (bo@example.com) could not be reached (SMTP 550)" in out
