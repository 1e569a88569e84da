"""Tells a caller that its job has ended, signed as Standard Webhooks describes."""

import asyncio
import time
from typing import Any

import httpx
import orjson
from standardwebhooks import Webhook

from sparse_apca.errors import Error, InputError
from worker import keys
from worker.backend import Backend
from worker.jobs.records import JobSummary, now
from worker.logs import log, logging_as
from worker.settings import PREFIX, Settings

TIMEOUT_SECONDS = 10
CLAIM_SECONDS = 20
"""If the sender dies, another takes the callback over after this."""
BATCH = 20

# Takes the due callbacks by moving them into the future, in one step, so that only one sender gets each.
_CLAIM = """
local due = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[1], 'LIMIT', 0, ARGV[3])
for _, id in ipairs(due) do redis.call('ZADD', KEYS[1], ARGV[2], id) end
return due
"""


def check_callback_url(url: str, settings: Settings) -> None:
    setting = f"{PREFIX}CALLBACK_HOSTS"
    if not settings.callback_hosts:
        detail = f"callback_url: callbacks are off. Poll the job, or ask the operator to set {setting}."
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


def claim_due(backend: Backend) -> list[str]:
    redis: Any = backend.redis
    due = redis.eval(_CLAIM, 1, keys.CALLBACKS, time.time(), time.time() + CLAIM_SECONDS, BATCH)
    return [job_id.decode() for job_id in due]


async def deliver(backend: Backend, client: httpx.AsyncClient, job_id: str) -> None:
    job = await asyncio.to_thread(backend.jobs.find, job_id)
    with logging_as(job_id=job_id):
        failure = await _send(client, job, backend.settings) if job else None
        await asyncio.to_thread(_record_attempt, backend, job_id, failure)


async def _send(client: httpx.AsyncClient, job: JobSummary, settings: Settings) -> str | None:
    """Why it failed, if it did."""
    url, sent_at, message_id = str(job.request.callback_url), now(), f"msg_{job.id}"
    data = job.model_dump(mode="json", exclude={"request": {"groups", "events"}})
    body = orjson.dumps({"type": f"fit.{job.status}", "timestamp": data["finished_at"], "data": data})
    try:
        check_callback_url(url, settings)  # the list may have changed since the job was accepted
        secret = settings.callback_secret.get_secret_value() if settings.callback_secret else ""
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(sent_at.timestamp())),
            "webhook-signature": Webhook(secret).sign(message_id, sent_at, body.decode()),
        }
        async with (
            asyncio.timeout(TIMEOUT_SECONDS),
            client.stream("POST", url, content=body, headers=headers, follow_redirects=False) as response,
        ):
            return None if response.is_success else f"status {response.status_code}"
    except Error as error:
        return error.code
    except (httpx.HTTPError, TimeoutError) as error:
        return type(error).__name__


def _record_attempt(backend: Backend, job_id: str, failure: str | None) -> None:
    redis: Any = backend.redis
    attempts = redis.incr(keys.callback_attempts(job_id))
    if failure and attempts < backend.settings.callback_attempts:
        delay = backend.settings.callback_backoff_seconds * 2 ** (attempts - 1)
        redis.zadd(keys.CALLBACKS, {job_id: time.time() + delay}, xx=True)
        log.warning("callback failed (%s); next attempt in %g s", failure, delay)
        return
    redis.pipeline().zrem(keys.CALLBACKS, job_id).delete(keys.callback_attempts(job_id)).execute()
    if failure:
        log.error("callback given up after %d attempts (%s)", attempts, failure)
    else:
        log.info("callback done")
