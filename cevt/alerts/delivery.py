"""Sending through Apprise, and the heartbeat. Addresses are secrets: nothing here logs, stores or raises one."""

import hashlib
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pydantic import SecretStr

from cevt.alerts.notices import Message
from cevt.config import Alerts
from cevt.errors import SettingsError

TIMEOUT_SECONDS = 30
_HEARTBEAT = "alerts.heartbeat"
_APPRISE_TYPES = {"critical": "failure", "operational": "failure", "warning": "warning", "resolved": "success"}


@dataclass(frozen=True)
class Receiver:
    label: str
    """Its place in the settings, by which messages name it."""
    address: SecretStr
    """As the settings write it, with any ${…} still to be read."""

    @property
    def fingerprint(self) -> str:
        """Tells receivers apart in the outbox, and is too short to confirm a guess at an address."""
        return hashlib.sha256(self.address.get_secret_value().encode()).hexdigest()[:6]

    def send(self, message: Message) -> str | None:
        """Why the message was not delivered, or None if it was."""
        import apprise  # slow to import, and most runs have nothing to send

        with _unlogged():
            try:
                client = apprise.Apprise()
                if not client.add(_expand(self.address, self.label)):
                    return f"{self.label} is not an Apprise address, such as slack://…, mailto://… or json://…."
                delivered = client.notify(
                    message.body,
                    message.title,
                    _APPRISE_TYPES.get(message.severity, "info"),
                    body_format=apprise.NotifyFormat.TEXT,
                    timeout=TIMEOUT_SECONDS,
                )
            except SettingsError as error:
                return str(error)
            except Exception as error:  # a plugin's error may quote the address, so only its kind is passed on
                return f"{self.label} failed with {type(error).__name__}."
        return None if delivered else f"{self.label} could not be reached, or refused the message."


def receivers(settings: Alerts) -> list[Receiver]:
    found = [Receiver(f"alerts.notify[{place}]", address) for place, address in enumerate(settings.notify, 1)]
    return list({receiver.address: receiver for receiver in found}.values())


def check_addresses(settings: Alerts) -> None:
    """A daily run that could alert nobody should say so when it is set up, and not on the day that it matters."""
    for receiver in receivers(settings):
        _expand(receiver.address, receiver.label)
    if settings.heartbeat and not _expand(settings.heartbeat, _HEARTBEAT).lower().startswith(("http://", "https://")):
        raise SettingsError(f"{_HEARTBEAT} must be an http(s) address.")


def beat(address: SecretStr) -> str | None:
    """Calls the heartbeat address. Returns why that failed, or None."""
    import requests

    with _unlogged():
        try:
            with requests.get(_expand(address, _HEARTBEAT), timeout=10, stream=True) as reply:
                return None if reply.ok else f"The heartbeat address answered {reply.status_code}."
        except (requests.RequestException, ValueError) as error:
            return f"The heartbeat address could not be reached ({type(error).__name__})."


def _expand(address: SecretStr, label: str) -> str:
    def from_environment(match: re.Match[str]) -> str:
        if not os.environ.get(match[1]):
            raise SettingsError(f"{label} reads the environment variable {match[1]}, which is not set.")
        return os.environ[match[1]]

    return re.sub(r"\$\{(\w+)\}", from_environment, address.get_secret_value()).strip()


@contextmanager
def _unlogged() -> Iterator[None]:
    """Apprise and the HTTP libraries under it write addresses into their logs."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
