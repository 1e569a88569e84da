"""Learns a market's yearly holidays from its history, so that a holiday is not taken for a lost row.

A day has three rules that might make it one: its date, its place in the month ("the fourth Thursday"), and its
distance from Easter. A rule is a holiday's if no day that fits it was open, and at least two were closed.
"""

from calendar import monthrange
from collections import Counter
from collections.abc import Collection, Iterable
from datetime import date, timedelta

from dateutil.easter import easter

_SATURDAY = 5
_FROM_EASTER = range(-3, 61)  # from Maundy Thursday to Corpus Christi


def holiday_rules(opened: Iterable[date], closed: Iterable[date]) -> list[str]:
    """The rules of the holidays.

    Parameters
    ----------
    opened : The days that have periods.
    closed : The days between them that have none, although their day of the week usually has.
    """
    recurring = {rule for rule, n in Counter(rule for day in closed for rule in _rules(day)).items() if n > 1}
    if recurring:
        recurring -= {rule for day in opened for rule in _rules(day)}
    return sorted(recurring)


def is_holiday(day: date, rules: Collection[str]) -> bool:
    """Whether a closed `day` fits one of the `rules`, or stands in for a holiday on the weekend beside it."""
    beside = (day + timedelta(offset) for offset in (-2, -1, 1))
    stood_in_for = [_date_rule(other) for other in beside if other.weekday() >= _SATURDAY]
    return any(rule in rules for rule in (*_rules(day), *stood_in_for))


def _date_rule(day: date) -> str:
    return f"{day.month}/{day.day}"


def _rules(day: date) -> list[str]:
    place = f"{day.month}/weekday {day.weekday()}"
    rules = [_date_rule(day), f"{place}/{(day.day + 6) // 7}"]
    if day.day + 7 > monthrange(day.year, day.month)[1]:
        rules.append(f"{place}/last")
    if (distance := (day - easter(day.year)).days) in _FROM_EASTER:
        rules.append(f"easter{distance:+}")
    return rules
