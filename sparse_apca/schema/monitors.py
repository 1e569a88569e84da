"""A monitor's verdict on each period, its back-test and its outlook."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, computed_field, model_validator

from sparse_apca.schema.fields import FitWarning, documented
from sparse_apca.schema.portfolios import PortfolioBacktest, PortfolioOutlook, PortfolioVerdict
from sparse_apca.schema.requests import MIN_WARM_UP as MIN_WARM_UP
from sparse_apca.schema.requests import Announced, Transformed
from sparse_apca.schema.requests import MonitorRequest as MonitorRequest
from sparse_apca.schema.requests import Status as Status
from sparse_apca.schema.shocks import Leader, Shock
from sparse_apca.wording import counted

MonitorStatus = Literal["building", "ready", "failed"]


class VerdictText(BaseModel):
    """A verdict's figures, ready to be printed. One that the verdict lacks is empty."""

    rarity: str = documented("Its rarity.", "1 in 800")
    size: str = documented("Its size's rarity.", "1 in 3,000")
    move: str = documented("The mean move. It is empty if the series' units differ.", "-9.70%")
    leaders: str = documented("The first leaders, with their moves.", "APA -11.80%, XOM -4.17%")


class Verdict(BaseModel):
    """What a monitor says of one period, from that period and the ones before it alone.

    One that an earlier release gave has null or nothing in the fields after `status`, and is never `large`.
    """

    period: str = documented("The label of the period.", "2014-11-28")
    rarity: float | None = documented(
        "The share of periods that are at least as surprising: 0.002 is one in 500. It is null in the warm-up, "
        "and where the first warning says why.",
        0.002,
    )
    alert: bool = documented("Whether the rarity is within the monitor's alert rate.", True)
    shock: Shock | None = documented("What happened. It is null unless the period is an alert.", None)
    warnings: list[FitWarning] = documented("What was amiss with this period's data.", [])
    portfolios: dict[str, PortfolioVerdict] = documented(
        "Each portfolio's move, and whether it breached its value at risk. It is empty until there is a model.",
        {},
        default={},
    )
    status: Status | None = documented(
        "The first that holds: `warm_up`; `not_judged`; `alert`; `large`, if `size_rarity` is within the alert "
        "rate; `watch`, if either rarity is within three times that, or a slide goes on; `ordinary`.",
        "alert",
        default=None,
    )
    size_rarity: float | None = documented(
        "The share of the periods so far with a mean move at least as large, whatever their volatility. In a "
        "crisis many periods are large, so it is no calibrated rate.",
        0.0004,
        default=None,
    )
    start: str | None = documented(
        "If a slide over the horizon is why it stands out: the first of the periods that `move` and `leaders` sum.",
        None,
        default=None,
    )
    move: float | None = documented(
        "The mean move of the observed series. If their units differ, it is in usual moves.",
        -0.097,
        default=None,
    )
    leaders: list[Leader] = documented(
        "The series that moved most unusually, the foremost first.",
        [{"series": "APA", "move": -0.118}],
        default=[],
    )
    text: str | None = documented(
        "The verdict in one or two plain sentences.",
        "An ordinary day. The mean move was +0.20%.",
        default=None,
    )
    shown: VerdictText | None = documented("Its figures as text.", None, default=None)

    @model_validator(mode="before")
    @classmethod
    def _with_status(cls, fields: Any) -> Any:
        """An earlier release stored no status. Only `alert` and `not_judged` can be told from its other fields."""
        if not isinstance(fields, dict) or "status" in fields:
            return fields
        if fields.get("alert"):
            return fields | {"status": "alert"}
        if fields.get("rarity") is None and fields.get("warnings"):
            return fields | {"status": "not_judged"}
        return fields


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
        "The exact form of Kupiec's test of coverage. A small value says that the stated rate does not hold.",
        0.73,
    )
    christoffersen_p_value: float | None = documented(
        "Christoffersen's test of independence. A small value says that an alert makes the next period's "
        "alert more, or less, likely.",
        0.29,
    )
    by_year: list[YearCount] = documented("The alerts by year. It is empty unless the periods are dates.", [])
    other_rates: list[RateCount] = documented("The realised share at stated rates of 5%, 1% and 0.2%.", [])
    warnings: list[FitWarning] = documented("Reasons to doubt the monitor's rarities.", [])
    portfolios: dict[str, PortfolioBacktest] = documented(
        "The breaches of each portfolio that the monitor was created with.", {}, default={}
    )

    @computed_field(examples=["27 alerts in 2,523 periods, or 1.07%."])  # type: ignore[prop-decorator]
    @property
    def text(self) -> str:
        """Whether the stated rate held, in a sentence."""
        if self.rate is None:
            return "No period has been judged yet, so the alert rate is untested."
        holds = all(one.code != "rate_does_not_hold" for one in self.warnings)
        return (
            f"{counted(self.n_alerts, 'alert')} in {counted(self.n_periods, 'period')}, or {self.rate:.2%}, which "
            f"{'agrees' if holds else 'does not agree'} with the stated {self.stated_rate:.2%}."
        )


class OutlookText(BaseModel):
    """A volatility, ready to be printed."""

    volatility: str = documented("That of the next period.", "1.40%")
    usual: str = documented("That of an average period.", "1.10%")


class FactorOutlook(BaseModel):
    """A factor's expected volatility in the next period."""

    factor: int = documented("The factor's number in the current model, from 1.", 2)
    label: str | None = documented("A few words from its groups or its leading series.", "Oil")
    volatility: float = documented(
        "The standard deviation of the move that it gives its leading series, in the panel's units.", 0.014
    )
    usual: float = documented("The same in an average period.", 0.011)
    shown: OutlookText | None = documented("Both as text.", None, default=None)


class SeriesOutlook(BaseModel):
    """A series' expected volatility in the next period."""

    series: str = documented("The name of the series.", "XOM")
    volatility: float = documented("The standard deviation of its next move, in the panel's units.", 0.012)
    usual: float = documented("The same in an average period.", 0.013)
    shown: OutlookText | None = documented("Both as text.", None, default=None)


class Outlook(BaseModel):
    """The volatility to expect in the next period."""

    after: str = documented("The last period that it knows.", "2016-12-30")
    factors: list[FactorOutlook] = documented("One per factor of the current model.", [])
    series: list[SeriesOutlook] = documented("One per series of that model, by name.", [])
    portfolios: dict[str, PortfolioOutlook] = documented("Each portfolio's risk.", {}, default={})


class MonitorSettings(Transformed):
    """A monitor's request, with every choice made."""

    alert_rate: float = documented("A period is an alert if its rarity is at most this.", 0.01)
    warm_up: int = documented("How many first periods get no rarity.", 750)
    refit_every: int = documented("After how many periods the model is fitted again.", 250)
    horizon: int = documented("How many periods are judged together.", 1, default=1)
    holidays: str | None = documented("The country whose holidays its baseline expects.", "US", default=None)
    known_periods: list[str] = documented("The periods that it does not judge.", ["2024-12-24"], default=[])
    callback_url: str | None = documented("Where its alerts are sent.", None)
    notify: list[Announced] = documented("The statuses that are announced.", ["alert"], default=["alert"])


class MonitorSummary(MonitorSettings):
    """A service's monitor, without its verdicts."""

    id: str = documented("The monitor's id.", "mon_3d81b6")
    name: str | None = documented("Its name. By default it is that of the panel or the file.", "US stocks")
    status: MonitorStatus = documented("It is `building` until the history has been replayed.", "ready")
    created_at: datetime = documented("When it was accepted.", "2026-01-05T09:30:00Z")
    panel_id: str | None = documented("The panel that its history was copied from, if any.", "pnl_5f0c1a")
    groups: dict[str, str] | None = documented("Each series' group, once it is ready.", {"XOM": "Oil"})
    portfolios: dict[str, dict[str, float]] | None = documented(
        "Each portfolio's latest weights, once it is ready.",
        {"Energy": {"XOM": 0.6, "APA": 0.4}},
        default=None,
    )
    n_series: int = documented("How many series have had a value.", 326)
    n_periods: int = documented("How many periods it has accepted, the history's included.", 3273)
    n_history: int | None = documented("How many of them it was created from.", 3000, default=None)
    n_pending: int = documented("How many of the last of them wait for their verdict.", 0)
    n_alerts: int = documented("How many of them are alerts.", 27)
    first_period: str = documented("The label of the first.", "2004-01-02")
    last_period: str = documented("The label of the last.", "2016-12-30")
    overdue_at: datetime | None = documented(
        "When the next period is overdue: the feed will then have been silent for longer than the ordinary pauses "
        "of its history. It is null unless the periods are dates.",
        "2017-01-04T09:30:00Z",
        default=None,
    )
    overdue: bool = documented("Whether that time has passed.", False, default=False)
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
    """A verdict, as a callback tells it."""

    monitor_id: str = documented("The monitor's id.", "mon_3d81b6")
    name: str | None = documented("The monitor's name.", "US stocks")
    corrected: bool = documented("Whether it was a correction that gave this period its status.", False)


class OverdueFeed(BaseModel):
    """A feed that has stopped, as a callback tells it."""

    monitor_id: str = documented("The monitor's id.", "mon_3d81b6")
    name: str | None = documented("The monitor's name.", "US stocks")
    last_period: str = documented("The last period that came.", "2016-12-30")
    overdue_at: datetime = documented("When the next one became overdue.", "2017-01-04T09:30:00Z")


class Announcement(BaseModel):
    """Names a verdict that has been announced. A whole verdict will do as well."""

    period: str = documented("The label of its period.", "2014-11-28")
    status: Status = documented("Its status.", "alert")


class Announcements(BaseModel):
    """Verdicts that have been announced."""

    items: list[Announcement] = documented("One for each.", [{"period": "2014-11-28", "status": "alert"}])


class Unannounced(BaseModel):
    """The verdicts on appended periods that have a status in `notify` or are in doubt, until they are marked."""

    items: list[Verdict] = documented("Those verdicts, oldest first.", [])


class Digest(BaseModel):
    """A monitor's last periods in a few lines."""

    text: str = documented(
        "What stood out, what was amiss with the data, and the outlook.",
        "US stocks, 2016-12-27 to 2016-12-30: 4 days, with no alert.",
    )
    items: list[Verdict] = documented("The verdicts that stood out or have a warning, oldest first.", [])
