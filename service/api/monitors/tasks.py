"""From request bodies to monitors and their rows, and from monitors to files. All of it runs in the pool."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from service.api.callbacks import check_callback_url
from service.api.http.answers import Download, rows_between
from service.api.http.bodies import Body
from service.api.intake import Renaming, Submission, read_changes
from service.api.limits import read_limits
from service.api.monitors.gaps import refuse_far_ahead
from service.api.monitors.views import Appended, VerdictPage, current_state, readable
from sparse_apca.errors import ConflictError, DataLostError
from sparse_apca.ingest.fit_requests import assemble_monitor_request
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.ingest.panels import read_panel
from sparse_apca.ingest.weights import read_undated_weights
from sparse_apca.monitor.admission import begin, read_rows, with_portfolio
from sparse_apca.monitor.checkpoints import resumed, up_to
from sparse_apca.monitor.digest import digest, first_since
from sparse_apca.monitor.judging import explain, outlook
from sparse_apca.monitor.state import Settings
from sparse_apca.monitor.wording import verdicts_csv
from sparse_apca.report.monitor import render_monitor_report
from sparse_apca.report.naming import monitor_file_name
from sparse_apca.schema.fields import FitWarning, documented
from sparse_apca.schema.monitors import Announcements, Digest, Status
from sparse_apca.schema.options import tables_of
from sparse_apca.schema.portfolios import MonitorPortfolio
from sparse_apca.schema.requests import Announced, Count, KnownPeriods, MonitorRequest
from sparse_apca.schema.shocks import PeriodExplanation
from sparse_apca.wording import counted
from worker import keys
from worker.backend import Backend
from worker.logs import log, logging_as
from worker.monitors import appending, records, register, verdicts
from worker.monitors.files import StoredRows, load_origin, load_state
from worker.monitors.records import MonitorRecord
from worker.replies import texts

MONITOR_PARTS = "file", "request", *tables_of(MonitorRequest)


class MonitorChanges(Renaming):
    """A change to a monitor. What it does not name stays as it is."""

    callback_url: str | None = documented(
        "Where its callbacks go, pending ones included. Null stops them.",
        "https://risk.example.com/hooks/apca",
        default=None,
    )
    notify: list[Announced] = documented(
        "The statuses that send a callback from now on.", ["alert", "large"], default=["alert"]
    )
    refit_every: Count | None = documented(
        "After how many periods the model is fitted again, from the next period on.", 125, default=None
    )
    known_periods: KnownPeriods | None = documented(
        "The whole list of periods that are expected to be unusual. It holds for periods that are yet to be sent.",
        ["2026-12-24"],
        default=None,
    )


def create_monitor(
    backend: Backend, owner: str, body: Body, options: ReadOptions, key: str | None, request_id: str
) -> str:
    """Check a request, store the monitor, queue its replay, and return its id.

    `key` is the caller's Idempotency-Key.
    """
    settings = backend.settings
    sent = Submission.of(body, MONITOR_PARTS, settings)
    request = assemble_monitor_request(sent.parts, read_limits(settings), options.day_first)
    sent.require_one_panel(request, options)

    idempotency = sent.idempotency(key, request, options)
    if earlier := register.replayed(backend.redis, owner, idempotency):
        return earlier
    if request.callback_url is not None:
        check_callback_url(request.callback_url, settings, owner)
    if idempotency is None:  # with a key, a twin of this call may be what has just taken the last place
        register.require_room(backend, owner)

    if sent.file is None:
        panel_id = str(request.panel_id)
        panel, default_name = backend.panels.load(owner, panel_id), backend.panels.name(panel_id)
    else:
        panel, default_name = read_panel(sent.file, options, read_limits(settings)), sent.file_name
    request = request.model_copy(update={"name": request.name or default_name})
    monitor_id = register.create(backend, owner, request, begin(request, panel), idempotency, request_id)
    with logging_as(monitor_id=monitor_id, request_id=request_id):
        log.info("monitor accepted")
    return monitor_id


def update_monitor(backend: Backend, owner: str, monitor_id: str, body: Body) -> None:
    """Apply the `MonitorChanges` in the body."""
    records.get(backend.redis, owner, monitor_id)
    changes = read_changes(MonitorChanges, body, backend.settings)
    if changes.get("callback_url") is not None:
        check_callback_url(changes["callback_url"], backend.settings, owner)
    later = {}
    if refit_every := changes.pop("refit_every", None):
        later["refit_every"] = refit_every
    if "known_periods" in changes:
        later["known_periods"] = list(map(str, changes.pop("known_periods") or ()))
    if later:
        appending.change_settings(
            backend, owner, monitor_id, lambda held, position: held.changed(position, **later)
        )
    register.update(backend, owner, monitor_id, changes)


def set_portfolio(
    backend: Backend, owner: str, monitor_id: str, name: str, body: Body | None, request_id: str
) -> MonitorPortfolio:
    """Give a portfolio the weights in the `body`, from the next period on. With no body, remove it."""
    weights = read_undated_weights(body.file("weights"), read_limits(backend.settings)) if body else None
    warnings: list[FitWarning] = []

    def edit(settings: Settings, position: int) -> Settings:
        series = records.series_of(backend.redis, monitor_id)
        settings, warnings[:] = with_portfolio(settings, series, name, weights, position)
        return settings

    appending.change_settings(backend, owner, monitor_id, edit, request_id)
    monitor = records.get(backend.redis, owner, monitor_id)
    ahead = None
    if not monitor.is_behind and (state := current_state(backend, monitor)):
        ahead = outlook(state)
    risk = ahead.portfolios.get(name) if ahead else None
    return MonitorPortfolio(name=name, weights=weights or {}, outlook=risk, warnings=warnings)


def mark_announced(backend: Backend, owner: str, monitor_id: str, body: Body) -> None:
    records.get(backend.redis, owner, monitor_id)
    told = read_changes(Announcements, body, backend.settings)["items"]
    verdicts.mark_announced(backend.redis, monitor_id, [(one["period"], one["status"]) for one in told])


def append_periods(
    backend: Backend,
    owner: str,
    monitor_id: str,
    body: Body,
    options: ReadOptions,
    correct: bool,
    request_id: str,
    check_gap: bool = False,
) -> Appended:
    """Read rows and store them. The answer has them all as `pending`, for the route to look their verdicts up."""
    read = partial(
        read_panel, body.file(), limits=replace(read_limits(backend.settings), keep_blanks=correct)
    )
    monitor = records.get(backend.redis, owner, monitor_id)
    sent = read_rows(read, options, lambda: load_origin(backend, monitor_id).settings)
    if check_gap:
        refuse_far_ahead(sent.index, monitor)
    try:
        periods, n_new, n_corrected, n_restored = appending.append(
            backend, owner, monitor_id, sent, correct, request_id
        )
    except ConflictError as error:
        if sent.index[0] != "1" or not monitor.last_period.isdecimal() or error.code == "monitor_failed":
            raise
        # Numbering them on would turn a row that is sent twice into two periods.
        following = int(monitor.last_period) + 1
        hint = f"Rows with no labels are numbered from 1. If they are new, label them from {following}."
        raise ConflictError(error.code, f"{hint} Otherwise: {error.detail}") from None
    if n_restored:
        sent.notes.append(
            f"The store had lost the rows of {n_restored:,} of these periods, and now has them again."
        )
    warnings = [FitWarning.of(one) for one in sent.warnings]
    return Appended(
        items=[], pending=periods, n_new=n_new, n_corrected=n_corrected, notes=sent.notes, warnings=warnings
    )


def monitor_report(backend: Backend, owner: str, monitor_id: str) -> Download:
    """A monitor's HTML report."""

    def render(monitor: MonitorRecord) -> Download:
        _require_built(monitor)
        state, settings = current_state(backend, monitor), monitor.settings
        page = render_monitor_report(
            monitor.name,
            verdicts.all_verdicts(backend.redis, monitor),
            monitor.backtest,
            outlook(state) if state else None,
            settings.alert_rate,
            transform=settings.transform,
            warnings=monitor.warnings,
            units=state.units if state else None,
        )
        return _download(page, monitor, "report.html")

    return records.reading(backend.redis, owner, monitor_id, render)


class VerdictFilter(NamedTuple):
    """Which verdicts a list or a table is to have."""

    only_alerts: bool = False
    statuses: Sequence[Status] = ()
    start: str | None = None
    end: str | None = None


def verdicts_page(
    backend: Backend, owner: str, monitor_id: str, wanted: VerdictFilter, limit: int, cursor: int | None
) -> VerdictPage:
    """A page of the verdicts that pass the filter, newest first."""
    redis, positions = backend.redis, None
    monitor = records.get(redis, owner, monitor_id)
    if (wanted.start, wanted.end) != (None, None):
        labels = texts(redis.zrange(keys.monitor_periods(monitor_id), 0, -1))
        positions = rows_between(labels or [monitor.first_period], wanted.start, wanted.end)
    items, following = verdicts.verdict_page(
        redis,
        monitor,
        limit,
        cursor,
        only_alerts=wanted.only_alerts,
        positions=positions,
        statuses=wanted.statuses,
    )
    return VerdictPage(items=readable(items, monitor), next_cursor=following)


def verdicts_table(backend: Backend, owner: str, monitor_id: str, wanted: VerdictFilter) -> Download:
    """The verdicts that pass the filter as CSV, oldest first."""
    _require_built(monitor := records.get(backend.redis, owner, monitor_id))
    found = verdicts_page(backend, owner, monitor_id, wanted, monitor.n_periods, None).items
    return _download(
        verdicts_csv(found[::-1]), monitor, "alerts.csv" if wanted.only_alerts else "verdicts.csv"
    )


def explain_period(backend: Backend, owner: str, monitor_id: str, period: str) -> PeriodExplanation:
    """One judged period, series by series. It is judged again from the last state that is kept from before it."""

    def take_apart(monitor: MonitorRecord) -> PeriodExplanation:
        position = verdicts.position_of(backend.redis, monitor, period)
        if not (found := verdicts.verdicts_on(backend.redis, monitor, [period])):
            detail = f"{period} is still pending. Wait for it: GET its verdict with 'Prefer: wait=30'."
            raise ConflictError("no_result", detail)
        start = load_origin(backend, monitor.id)
        for key in list(up_to(monitor.checkpoints, position).values())[-1:]:
            with suppress(DataLostError):
                start = resumed(load_state(backend, key), start.settings)
        return explain(start, StoredRows(backend, monitor.id).at, position, found[0])

    return records.reading(backend.redis, owner, monitor_id, take_apart)


def monitor_digest(backend: Backend, owner: str, monitor_id: str, since: str | None) -> Digest:
    """The judged periods from `since` on, in a few lines."""

    def tell(monitor: MonitorRecord) -> Digest:
        _require_built(monitor)
        state = current_state(backend, monitor)
        settings = (state or load_origin(backend, monitor.id)).settings
        labels = texts(backend.redis.zrange(keys.monitor_periods(monitor.id), 0, -1))
        judged = verdicts.verdicts_on(backend.redis, monitor, labels[first_since(labels, since, settings) :])
        ahead = outlook(state) if state else None
        told = digest(monitor.name, settings, judged, monitor.last_period, ahead, monitor.overdue_at)
        if n_pending := monitor.n_periods - monitor.n_judged:
            told.text += f"\nStill waiting for a verdict: {counted(n_pending, settings.step)}."
        return told

    return records.reading(backend.redis, owner, monitor_id, tell)


def _download(text: str, monitor: MonitorRecord, ending: str) -> Download:
    return Download(text.encode(), monitor_file_name(monitor.name, ending))


def _require_built(monitor: MonitorRecord) -> None:
    if monitor.status != "ready":
        remedy = "Wait for it: GET the monitor with 'Prefer: wait=30'."
        if monitor.error:
            remedy = "Create it again."
        raise ConflictError(
            "no_result", f"The monitor's status is {monitor.status}, so it has no verdicts. {remedy}"
        )
