"""Sends the outbox's messages, signed and retried as Standard Webhooks describes."""

import asyncio
import random
import re
import time
from collections import defaultdict, deque
from contextlib import suppress
from http import HTTPStatus
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import NamedTuple

import httpx
import orjson
from pydantic import SecretStr
from redis import RedisError
from standardwebhooks import Webhook

from service.api.access import owner_named, owners_by_key
from service.api.http.problems import problem_of
from service.api.turns import Turns
from sparse_apca.client.transport import NETWORK_FAULTS, proxy_errors, retry_after
from sparse_apca.errors import Error, InputError
from sparse_apca.monitor.wording import for_chat
from worker.backend import Backend
from worker.jobs import callbacks as outbox
from worker.jobs.callbacks import TIMEOUT_SECONDS, Message
from worker.jobs.records import Failure, now
from worker.logs import log, logging_as
from worker.settings import PREFIX, Settings, signing_key

CONNECTIONS = 64
CONNECTIONS_PER_RECEIVER = 8
CONNECTIONS_PER_ADDRESS = 4
POLL_SECONDS = 0.25
JITTER = 0.25
LONGEST_PAUSE_SECONDS = 86_400
SHORTEST_SECRET_BYTES = 24
_MATTERMOST = re.compile(r"/hooks/[a-z0-9]{26}$")


class _Address(NamedTuple):
    owner: str
    url: str
    receiver: bytes
    """The host and port."""


class _Refusal(NamedTuple):
    reason: str
    is_final: bool = False
    asked_pause: float = 0


def check_callback_url(url: str, settings: Settings, owner: str | None = None) -> None:
    """Raise `InputError` unless a callback may be sent.

    An `owner` that is given must have a secret to sign with.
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


def open_client(settings: Settings) -> httpx.AsyncClient:
    """The client that sends callbacks. Raises `InputError` if the environment names a proxy that it cannot use."""
    no_cookies = CookieJar(DefaultCookiePolicy(allowed_domains=[]))  # callers may share a receiving host
    limits = httpx.Limits(max_connections=None, max_keepalive_connections=0)  # `_Sender` bounds them
    with proxy_errors():
        return httpx.AsyncClient(cookies=no_cookies, limits=limits, trust_env=bool(settings.callback_hosts))


async def send_callbacks(backend: Backend) -> None:
    """Keep emptying the outbox."""
    async with open_client(backend.settings) as client, asyncio.TaskGroup() as tasks:
        sender = _Sender(backend, client, tasks)
        while True:
            started = time.monotonic()
            with suppress(RedisError):
                await sender.take_in_due()
            await asyncio.sleep(max(POLL_SECONDS, time.monotonic() - started))


class _Sender:
    """Holds a line of due entries for each caller and address, so that a silent receiver delays only its own.

    Callers take turns at each receiver's connections, and at all of them. An entry is claimed only once it has
    a connection, so another API process may send it first.
    """

    def __init__(self, backend: Backend, client: httpx.AsyncClient, tasks: asyncio.TaskGroup):
        self._backend, self._client, self._tasks = backend, client, tasks
        is_shared = len(set(owners_by_key(backend.settings).values())) > 1
        self._connections = Turns(CONNECTIONS, is_shared)
        self._receivers = defaultdict[bytes, Turns](lambda: Turns(CONNECTIONS_PER_RECEIVER, is_shared))
        self._lines: dict[_Address, deque[str]] = {}
        self._in_hand: set[str] = set()

    async def take_in_due(self) -> None:
        for entry in await asyncio.to_thread(outbox.due, self._backend.redis):
            if entry not in self._in_hand:
                address = await asyncio.to_thread(self._address_of, entry)
                if address not in self._lines:
                    self._lines[address] = deque()
                    self._tasks.create_task(self._empty_line(address))
                self._lines[address].append(entry)
                self._in_hand.add(entry)

    def _address_of(self, entry: str) -> _Address:
        with suppress(Error, ValueError, httpx.InvalidURL):  # `deliver` meets the same fault, and logs it
            if message := outbox.read_message(self._backend, entry):
                return _Address(message.owner, message.url, httpx.URL(message.url).netloc)
        return _Address("", "", b"")

    async def _empty_line(self, address: _Address) -> None:
        line, sending = self._lines[address], set[asyncio.Task[None]]()
        while line or sending:
            while line and len(sending) < CONNECTIONS_PER_ADDRESS:
                sending.add(self._tasks.create_task(self._deliver_in_turn(address, line.popleft())))
            _, sending = await asyncio.wait(
                sending, timeout=POLL_SECONDS, return_when=asyncio.FIRST_COMPLETED
            )
        del self._lines[address]

    async def _deliver_in_turn(self, address: _Address, entry: str) -> None:
        """One message's fault must not cancel the others. It is due again when its claim runs out."""
        try:
            async with (
                self._receivers[address.receiver].place_for(address.owner),
                self._connections.place_for(address.owner),
            ):
                if await asyncio.to_thread(outbox.claim, self._backend.redis, entry):
                    await deliver(self._backend, self._client, entry)
        except (RedisError, Error) as outage:
            log.debug("a callback waits: %s", outage)
        except Exception:
            log.exception("a callback raised")
        finally:
            self._in_hand.remove(entry)


async def deliver(backend: Backend, client: httpx.AsyncClient, job_id: str) -> None:
    """Try once to send a callback, and then discard it or set the time of the next try.

    `job_id` is the outbox's entry: the id of a fit or of a message.
    """
    message = await asyncio.to_thread(outbox.read_message, backend, job_id)
    with logging_as(job_id=job_id):
        refusal = await _send(client, message, backend.settings) if message else None
        await asyncio.to_thread(_record_attempt, backend, job_id, refusal)


def pause_after(attempts: int, settings: Settings, asked: float = 0) -> float:
    """How many seconds to leave before the next try. A random part keeps retries from arriving together.

    The pause doubles with each failed attempt, and is at least what the receiver `asked` for.
    """
    doubled = settings.callback_backoff_seconds * 2 ** min(attempts - 1, 60)
    return min(max(doubled, asked), LONGEST_PAUSE_SECONDS) * random.uniform(1, 1 + JITTER)


def _secrets_of(owner: str, settings: Settings) -> list[SecretStr]:
    own = next((one for name, one in settings.callback_secrets.items() if owner_named(name) == owner), None)
    return own or ([settings.callback_secret] if settings.callback_secret else [])


async def _send(client: httpx.AsyncClient, message: Message, settings: Settings) -> _Refusal | None:
    data = dict(message.data)
    if data.get("error"):
        data["error"] = problem_of(Failure.model_validate(data["error"])).model_dump()
    body = {"type": message.type, "timestamp": message.timestamp, "data": data}
    if message.text:
        body["text"] = for_chat(message.text)
    try:
        check_callback_url(message.url, settings, message.owner)  # the settings may have changed meanwhile
        async with asyncio.timeout(TIMEOUT_SECONDS):  # for the whole call, where httpx's own is for each step
            response = await _post(client, message, orjson.dumps(body), settings)
            # Mattermost takes `type` for the type of its own post, and refuses ours.
            if (
                response.status_code == HTTPStatus.BAD_REQUEST
                and message.text
                and _MATTERMOST.search(message.url)
            ):
                del body["type"]
                response = await _post(client, message, orjson.dumps(body), settings)
    except Error as error:
        return _Refusal(error.code)
    except (*NETWORK_FAULTS, TimeoutError) as error:
        return _Refusal(type(error).__name__)
    if response.is_success:
        return None
    return _Refusal(
        f"status {response.status_code}", response.status_code == HTTPStatus.GONE, retry_after(response)
    )


async def _post(
    client: httpx.AsyncClient, message: Message, body: bytes, settings: Settings
) -> httpx.Response:
    """Sign the body and send it. The answer's own body is never read, since it may have no end."""
    sent_at, message_id = now(), f"msg_{message.id}"
    signers = [Webhook(secret.get_secret_value()) for secret in _secrets_of(message.owner, settings)]
    headers = {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(sent_at.timestamp())),
        "webhook-signature": " ".join(one.sign(message_id, sent_at, body.decode()) for one in signers),
    }
    async with client.stream(
        "POST", message.url, content=body, headers=headers, follow_redirects=False, timeout=None
    ) as response:
        return response


def _record_attempt(backend: Backend, entry: str, refusal: _Refusal | None) -> None:
    attempts = outbox.count_attempt(backend.redis, entry) if refusal else 0
    if refusal and not refusal.is_final and attempts < backend.settings.callback_attempts:
        pause = pause_after(attempts, backend.settings, refusal.asked_pause)
        if outbox.postpone(backend.redis, entry, pause):
            log.warning("callback failed (%s); next attempt in %.1f s", refusal.reason, pause)
            return
    outbox.discard(backend.redis, entry)
    if refusal:
        log.error("callback given up after %d attempts (%s)", attempts, refusal.reason)
    else:
        log.info("callback done")
