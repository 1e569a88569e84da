"""Sends the outbox's messages, signed and retried as Standard Webhooks describes."""

import asyncio
import random
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import NamedTuple

import httpx
import orjson
from pydantic import SecretStr
from redis import RedisError
from standardwebhooks import Webhook

from service.api.access import owner_named
from service.api.http.problems import problem_of
from sparse_apca.errors import Error, InputError
from worker.backend import Backend
from worker.jobs import callbacks as outbox
from worker.jobs.callbacks import TIMEOUT_SECONDS, Message
from worker.jobs.records import Failure, now
from worker.logs import log, logging_as
from worker.settings import PREFIX, Settings, signing_key

JITTER = 0.25
LONGEST_PAUSE_SECONDS = 86_400
SHORTEST_SECRET_BYTES = 24


class _Refusal(NamedTuple):
    reason: str
    is_final: bool = False
    asked_pause: float = 0


def check_callback_url(url: str, settings: Settings, owner: str | None = None) -> None:
    """Raise `InputError` unless a callback may be sent.

    Parameters
    ----------
    url : Where it would go.
    settings : The allowed hosts, and the secrets.
    owner : If given, this caller must have a secret to sign with.
    """
    setting = f"{PREFIX}CALLBACK_HOSTS"
    if not settings.callback_hosts or (owner is not None and not _secrets_of(owner, settings)):
        lacking = f"your secret in {PREFIX}CALLBACK_SECRETS" if settings.callback_hosts else setting
        detail = f"callback_url: callbacks are off. Poll the job, or ask the operator to set {lacking}."
        raise InputError("callbacks_disabled", detail)
    try:
        parsed = httpx.URL(url)  # the sender's own parser, so that both see the same host
        host, port = parsed.host, parsed.port or (443 if parsed.scheme == "https" else 80)
    except (httpx.InvalidURL, ValueError):
        parsed, host, port = httpx.URL(), "", 0
    if parsed.scheme not in ("http", "https") or not host or parsed.userinfo or not 0 < port < 2**16:
        detail = "callback_url must be an http or https address, with no user name or password in it."
        raise InputError("invalid_callback_url", detail)
    bracketed = f"[{host}]" if ":" in host else host
    if not {host, bracketed, f"{bracketed}:{port}"} & {
        allowed.lower() for allowed in settings.callback_hosts
    }:
        detail = f"callback_url: the host {host} is not allowed. Ask the operator to add it to {setting}."
        raise InputError("callback_host_not_allowed", detail)


def warn_of_short_secrets(settings: Settings) -> None:
    """Log each callback secret in `settings` that is shorter than Standard Webhooks asks."""
    places = {f"the callback secret of {name}": own for name, own in settings.callback_secrets.items()}
    places[f"{PREFIX}CALLBACK_SECRET"] = [settings.callback_secret] if settings.callback_secret else []
    for place, secrets in places.items():
        if any(len(signing_key(secret)) < SHORTEST_SECRET_BYTES for secret in secrets):
            remedy = 'Make a longer one with: echo "whsec_$(openssl rand -base64 32)"'
            log.warning(
                "%s is too short to be safe: under %d bytes. %s", place, SHORTEST_SECRET_BYTES, remedy
            )


async def send_callbacks(backend: Backend) -> None:
    """Keep emptying the outbox of `backend`. Each message is its own task, so a slow receiver delays no other."""
    no_cookies = CookieJar(DefaultCookiePolicy(allowed_domains=[]))  # callers may share a receiving host
    async with (
        httpx.AsyncClient(cookies=no_cookies, limits=httpx.Limits(max_connections=None)) as client,
        asyncio.TaskGroup() as sending,
    ):
        while True:
            due = []
            with suppress(RedisError):
                due = await asyncio.to_thread(outbox.claim_due, backend)
            for entry in due:
                sending.create_task(_deliver_or_leave(backend, client, entry))
            await asyncio.sleep(0 if len(due) == outbox.BATCH else 0.25)


async def _deliver_or_leave(backend: Backend, client: httpx.AsyncClient, entry: str) -> None:
    """One message's fault must not cancel the others. It is due again when its claim runs out."""
    try:
        await deliver(backend, client, entry)
    except (RedisError, Error) as outage:
        log.debug("a callback waits: %s", outage)
    except Exception:
        log.exception("a callback raised")


async def deliver(backend: Backend, client: httpx.AsyncClient, job_id: str) -> None:
    """Try once to send a callback, and then discard it or set the time of the next try.

    Parameters
    ----------
    backend : Holds the outbox.
    client : Sends the request.
    job_id : The outbox's entry, which is the id of a fit or of a message.
    """
    message = await asyncio.to_thread(outbox.read_message, backend, job_id)
    with logging_as(job_id=job_id):
        refusal = await _send(client, message, backend.settings) if message else None
        await asyncio.to_thread(_record_attempt, backend, job_id, refusal)


def pause_after(attempts: int, settings: Settings, asked: float = 0) -> float:
    """How many seconds to leave before the next try. A random part keeps retries from arriving together.

    Parameters
    ----------
    attempts : How many tries have failed.
    settings : They give the first pause, which doubles with each try.
    asked : The least pause that the receiver asked for.
    """
    doubled = settings.callback_backoff_seconds * 2 ** min(attempts - 1, 60)
    return min(max(doubled, asked), LONGEST_PAUSE_SECONDS) * random.uniform(1, 1 + JITTER)


def _secrets_of(owner: str, settings: Settings) -> list[SecretStr]:
    own = next((one for name, one in settings.callback_secrets.items() if owner_named(name) == owner), None)
    return own or ([settings.callback_secret] if settings.callback_secret else [])


async def _send(client: httpx.AsyncClient, message: Message, settings: Settings) -> _Refusal | None:
    data, sent_at, message_id = dict(message.data), now(), f"msg_{message.id}"
    if data.get("error"):
        data["error"] = problem_of(Failure.model_validate(data["error"])).model_dump()
    body = orjson.dumps({"type": message.type, "timestamp": message.timestamp, "data": data})
    try:
        check_callback_url(message.url, settings, message.owner)  # the settings may have changed meanwhile
        signers = [Webhook(secret.get_secret_value()) for secret in _secrets_of(message.owner, settings)]
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(sent_at.timestamp())),
            "webhook-signature": " ".join(one.sign(message_id, sent_at, body.decode()) for one in signers),
        }
        async with (
            asyncio.timeout(TIMEOUT_SECONDS),  # for the whole call, where httpx's own is for each step
            client.stream(
                "POST", message.url, content=body, headers=headers, follow_redirects=False, timeout=None
            ) as response,
        ):
            if response.is_success:
                return None
            status, asked = response.status_code, _seconds_until(response.headers.get("retry-after", ""))
            return _Refusal(f"status {status}", status == HTTPStatus.GONE, asked)
    except Error as error:
        return _Refusal(error.code)
    except (httpx.HTTPError, TimeoutError) as error:
        return _Refusal(type(error).__name__)


def _seconds_until(retry_after: str) -> float:
    """Retry-After is a number of seconds or a date."""
    with suppress(ValueError, TypeError, OverflowError):
        if retry_after.isdecimal():
            return float(retry_after)
        return (parsedate_to_datetime(retry_after) - now()).total_seconds()
    return 0


def _record_attempt(backend: Backend, entry: str, refusal: _Refusal | None) -> None:
    attempts = outbox.count_attempt(backend.redis, entry) if refusal else 0
    if refusal and not refusal.is_final and attempts < backend.settings.callback_attempts:
        pause = pause_after(attempts, backend.settings, refusal.asked_pause)
        outbox.postpone(backend.redis, entry, pause)
        log.warning("callback failed (%s); next attempt in %.1f s", refusal.reason, pause)
        return
    outbox.discard(backend.redis, entry)
    if refusal:
        log.error("callback given up after %d attempts (%s)", attempts, refusal.reason)
    else:
        log.info("callback done")
