"""A monitor's verdict on each period, its back-test and its outlook."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from sparse_apca.schema.fields import FitWarning, documented
from sparse_apca.schema.requests import MIN_WARM_UP as MIN_WARM_UP
from sparse_apca.schema.requests import AppliedTransform
from sparse_apca.schema.requests import MonitorRequest as MonitorRequest
from sparse_apca.schema.shocks import Shock

MonitorStatus = Literal["building", "ready", "failed"]


class Verdict(BaseModel):
    """What a monitor says of one period, from that period and the ones before it alone."""

    period: str = documented("The label of the period.", "2014-11-28")
    rarity: float | None = documented(
        "The share of periods that are at least as surprising: 0.002 is one in 500. It is null in the warm-up, "
        "and where a warning says why.",
        0.002,
    )
    alert: bool = documented("Whether the rarity is within the monitor's alert rate.", True)
    shock: Shock | None = documented("What happened. It is null unless the period is an alert.", None)
    warnings: list[FitWarning] = documented("What was amiss with this period's data.", [])


class YearCount(BaseModel):
    """The alerts of one calendar year."""

    year: int = documented("The year.", 2014)
    n_periods: int = documented("How many of its periods have a rarity.", 252)
    n_alerts: int = documented("How many of them are alerts.", 3)


class RateCount(BaseModel):
    """How often another alert rate would have fired."""

    stated_rate: float = documented("The alert rate.", 0.05)
    rate: float = documented("The share of the judged periods whose rarity is within it.", 0.048)


class Backtest(BaseModel):
    """How the monitor did on its history, which it judged period by period as if each were new."""

    n_periods: int = documented("How many periods have a rarity.", 2523)
    n_alerts: int = documented("How many of them are alerts.", 27)
    rate: float | None = documented("Their share. It is null if no period has a rarity yet.", 0.0107)
    stated_rate: float = documented("The monitor's alert rate, which that share should be near.", 0.01)
    kupiec_p_value: float | None = documented(
        "Kupiec's test of coverage. A small value says that the stated rate does not hold.", 0.73
    )
    christoffersen_p_value: float | None = documented(
        "Christoffersen's test of independence. A small value says that an alert makes the next period's "
        "alert more, or less, likely.",
        0.29,
    )
    by_year: list[YearCount] = documented("The alerts by year. It is empty unless the periods are dates.", [])
    other_rates: list[RateCount] = documented("The realised share at stated rates of 5%, 1% and 0.2%.", [])
    warnings: list[FitWarning] = documented("Reasons to doubt the monitor's rarities.", [])


class FactorOutlook(BaseModel):
    """A factor's expected volatility in the next period."""

    factor: int = documented("The factor's number in the current model, from 1.", 2)
    label: str | None = documented("A few words from its groups or its leading series.", "Oil")
    volatility: float = documented(
        "The standard deviation of the move that it gives its leading series, in the panel's units.", 0.014
    )
    usual: float = documented("The same in an average period.", 0.011)


class SeriesOutlook(BaseModel):
    """A series' expected volatility in the next period."""

    series: str = documented("The name of the series.", "XOM")
    volatility: float = documented("The standard deviation of its next move, in the panel's units.", 0.012)
    usual: float = documented("The same in an average period.", 0.013)


class Outlook(BaseModel):
    """The volatility to expect in the next period."""

    after: str = documented("The last period that it knows.", "2016-12-30")
    factors: list[FactorOutlook] = documented("One per factor of the current model.", [])
    series: list[SeriesOutlook] = documented("One per series of that model, by name.", [])


class MonitorSettings(BaseModel):
    """A monitor's request, with every choice made."""

    transform: AppliedTransform = documented("How its rows are turned into changes.", "returns")
    alert_rate: float = documented("A period is an alert if its rarity is at most this.", 0.01)
    warm_up: int = documented("How many first periods get no rarity.", 750)
    refit_every: int = documented("After how many periods the model is fitted again.", 250)
    callback_url: str | None = documented("Where its alerts are sent.", None)


class MonitorSummary(MonitorSettings):
    """A service's monitor, without its verdicts."""

    id: str = documented("The monitor's id.", "mon_3d81b6")
    name: str | None = documented("Its name. By default it is that of the panel or the file.", "US stocks")
    status: MonitorStatus = documented("It is `building` until the history has been replayed.", "ready")
    created_at: datetime = documented("When it was accepted.", "2026-01-05T09:30:00Z")
    panel_id: str | None = documented("The panel that its history was copied from, if any.", "pnl_5f0c1a")
    groups: dict[str, str] | None = documented("Each series' group, once it is ready.", {"XOM": "Oil"})
    n_series: int = documented("How many series have had a value.", 326)
    n_periods: int = documented("How many periods it has accepted, the history's included.", 3273)
    n_pending: int = documented("How many of the last of them wait for their verdict.", 0)
    n_alerts: int = documented("How many of them are alerts.", 27)
    first_period: str = documented("The label of the first.", "2004-01-02")
    last_period: str = documented("The label of the last.", "2016-12-30")
    latest: Verdict | None = documented("The last verdict.", None)
    backtest: Backtest | None = documented("How it did on its history. It is null until it is ready.", None)
    outlook: Outlook | None = documented(
        "The volatility to expect after the last verdict. It is null while there is no model.", None
    )
    notes: list[str] = documented("How the history was read, and what `auto` chose.", [])
    warnings: list[FitWarning] = documented("Reasons to doubt it, those of the back-test included.", [])


class AppendedPeriods(BaseModel):
    """What became of the rows of one call. All of them are stored."""

    items: list[Verdict] = documented("The verdict on each row that has one by now, oldest first.", [])
    pending: list[str] = documented("The labels of the other rows, which wait for a worker.", [])
    n_new: int = documented("How many rows followed the monitor's last period.", 1)
    n_corrected: int = documented("How many rows changed the past.", 0)
    notes: list[str] = documented("Every guess that reading the rows made.", [])
    warnings: list[FitWarning] = documented("Reasons to doubt that reading.", [])


class MonitorAlert(Verdict):
    """An alert, as a callback tells it."""

    monitor_id: str = documented("The monitor's id.", "mon_3d81b6")
    name: str | None = documented("The monitor's name.", "US stocks")
    corrected: bool = documented("Whether it was a correction that made this period an alert.", False)
