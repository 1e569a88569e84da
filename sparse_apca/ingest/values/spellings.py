"""The ways to write a date, as patterns with named parts."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from sparse_apca.panel.periods import YEAR

Unit = Literal["day", "week", "month", "quarter", "year"]

_MONTH_NAMES = [
    "jan january januar jän janv janvier ene enero gen gennaio januari janeiro jänner sty styczeń ocak oca "
    "январь января янв tammikuu leden ianuarie",
    "feb february februar fév févr fevr fevrier février febrero febbraio februari fev fevereiro lut luty "
    "şubat şub февраль февраля фев февр helmikuu únor februarie",
    "mar march mär märz maerz mrz mars marzo mrt maart março marts marzec mart maret март марта мар maaliskuu"
    " březen martie",
    "apr april avr avril abr abril aprile kwi kwiecień nisan nis апрель апреля апр huhtikuu duben aprilie",
    "may mai mayo mag maggio mei maio maj mayıs май мая toukokuu květen",
    "jun june juni juin junio giu giugno junho cze czerwiec haziran haz июнь июня июн kesäkuu červen iunie",
    "jul july juli juil juillet julio lug luglio julho lip lipiec temmuz tem июль июля июл heinäkuu červenec "
    "iulie",
    "aug august août aout ago agosto augustus augusti agustus sie sierpień ağustos ağu август августа авг "
    "elokuu srpen",
    "sep sept september septembre septiembre set settembre setembro wrz wrzesień eylül eyl сентябрь сентября "
    "сен сент syyskuu září septembrie",
    "oct october okt oktober octobre octubre ott ottobre out outubro paź październik ekim eki октябрь октября"
    " окт lokakuu říjen octombrie",
    "nov november novembre noviembre novembro lis listopad kasım kas ноябрь ноября ноя нояб marraskuu "
    "noiembrie",
    "dec december dez dezember déc decembre décembre dic diciembre dicembre dezembro des desember gru "
    "grudzień aralık ara декабрь декабря дек joulukuu prosinec decembrie",
]
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
"""The number of each month, by its lower-case names."""


@dataclass(frozen=True)
class Spelling:
    """One way to write a period."""

    unit: Unit
    pattern: str
    """Matches lower-case text, in Python and in polars alike."""
    digits_only: bool = False
    """Whether a plain number could look the same."""


UNTIL = (
    r"(?: \([a-z/]+\))?(?:(?: - | ?[–—~] ?| to | bis )(?:[a-z]{1,9}\.? ?)?[0-9]|/[0-9-]{10}t"
    r"|-[0-9]{1,4}[./][0-9]{1,2}[./])"
    r"[^,;|\t]{0,45}(?:, [0-9]{4})?"
)
"""The rest of a label of the form "start - end", whose period is its start."""
_END = f"(?:{UNTIL})?$"


def _spelling(unit: Unit, pattern: str, digits_only: bool = False) -> Spelling:
    end = "$" if digits_only else _END
    return Spelling(unit, "^" + pattern.replace(r"\d", "[0-9]") + end, digits_only)


_YEAR = r"(?P<year>\d{4})"
_NEAR_YEAR = f"(?P<year>{YEAR})"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_MONTH = r"(?P<month>\d\d?)"
_NAME = "(?P<name>" + "|".join(sorted(MONTHS, key=len, reverse=True)) + r")\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_QUARTER = r"0?(?P<quarter>[1-4])"
_QUARTER_WORD = "(?:quarter|qtr|quartal|trimestre|kwartaal|kvartal)"
_WEEK = r"(?:w|wk|cw|kw|week|woche|semaine|semana) ?(?P<week>\d\d?)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_WEEKDAY_AFTER = r"(?:,? ?\((?:[a-z]{2,9}|[^ -~])\)|,? (?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)?"
_ZONE = r"(?: ?(?:z|[a-z]{2,4}t|utc)?(?P<zone>[-+]\d\d(?::?\d\d)?)?(?:[ \[][a-z]+/[a-z_/]+\]?)?)"
_TIME = (
    r"(?:(?:t|,? +|[:_])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r"(?: ?(?P<half>[ap]m))?" + _ZONE + "|z)?"
)
# R puts an X before a column name that starts with a digit; the World Bank repeats the period in brackets.
_PREFIX, _SUFFIX = "(?:x|yr)?", r"(?: \[[a-z0-9]+\])?"
# A range of days, as pandas writes a week, is dated by its last.
_YEAR_FIRST = (
    r"(?:x|\d{4}-\d\d-\d\d/)?" + _YEAR + "[-/._年년] ?" + _MONTH + "[-/._月월] ?" + _DAY + "[日일.]?"
)

DAY_OR_MONTH_FIRST = _spelling(
    "day", _WEEKDAY + r"(?P<day>\d\d?)(?:[-/]|\. ?)(?P<month>\d\d?)(?:[-/]|\. ?)" + _ANY_YEAR + _TIME
)
YEAR_AND_NUMBER = _spelling("month", _YEAR + "[-/:_年년] ?" + _MONTH + "[月월]?")
NAME_AND_NUMBER = _spelling("month", _NAME + "(?: de)?,?[-/ _]?" + _ANY_YEAR)
NUMBER_AND_NAME = _spelling("month", r"(?P<year>\d\d?)[-/ ]?" + _NAME)

SPELLINGS = [
    _spelling("day", _YEAR_FIRST + _WEEKDAY_AFTER + _TIME),
    DAY_OR_MONTH_FIRST,
    _spelling("day", _WEEKDAY + _DAY + r"(?:\.| de)?[-/ ]?" + _NAME + "(?:,| de)?[-/ ]?" + _ANY_YEAR + _TIME),
    _spelling("day", _WEEKDAY + _NAME + " +" + _DAY + _TIME + " " + _YEAR),
    _spelling("day", _WEEKDAY + _NAME + "[-/ ]" + _DAY + "(?:, ?|[-/ ])" + _ANY_YEAR + _TIME),
    _spelling("day", _YEAR + "[-/ ]" + _NAME + "[-/ ]" + _DAY + _TIME),
    _spelling("day", _YEAR + r"m(?P<month>\d\d)d(?P<day>\d\d)"),
    _spelling(
        "day",
        _NEAR_YEAR
        + r"(?P<month>\d\d)(?P<day>\d\d)[t ]+(?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d)?"
        + "(?:z| ?(?P<half>[ap]m))?",
    ),
    _spelling("day", _YEAR + r"-?w(?P<week>\d\d)-?(?P<day>[1-7])"),
    _spelling("week", _PREFIX + _YEAR + ",?[-/ ._]?" + _WEEK),
    _spelling("week", _WEEK + ",?[-/ ._]" + _YEAR),
    YEAR_AND_NUMBER,
    _spelling("month", _PREFIX + _YEAR + "[- ._:]?m" + _MONTH + _SUFFIX),
    _spelling("month", _MONTH + "[-/]" + _YEAR),
    _spelling("month", "m" + _MONTH + "[-/ ]" + _YEAR),
    NAME_AND_NUMBER,
    NUMBER_AND_NAME,
    _spelling("month", _YEAR + ",?[-/ ._]?" + _NAME),
    _spelling("quarter", _PREFIX + _YEAR + f"[-/ :._]?(?:[qtk]|{_QUARTER_WORD} ?)" + _QUARTER + _SUFFIX),
    _spelling("quarter", _YEAR + "[-/ .]" + _QUARTER + f"(?:q|(?:st|nd|rd|th|[.])? {_QUARTER_WORD})"),
    _spelling("quarter", f"(?:[qt]|{_QUARTER_WORD} ?)" + _QUARTER + ",?[-/ ._]" + _YEAR),
    _spelling("quarter", "q" + _QUARTER + _NEAR_YEAR),
    _spelling("quarter", _QUARTER + f"(?:st|nd|rd|th|er|e|[.])? {_QUARTER_WORD},? " + _YEAR),
    _spelling("quarter", "q" + _QUARTER + r"(?:[-/ ]'?|')(?P<year>\d\d)"),
    _spelling("quarter", r"(?P<year>\d\d)[- ]?q(?P<quarter>[1-4])"),
    _spelling("quarter", _QUARTER + "q[- ]?" + _ANY_YEAR),
    _spelling("year", _NEAR_YEAR + r" \[yr\d{4}\]"),
    _spelling("day", _NEAR_YEAR + r"(?P<month>\d\d)(?P<day>\d\d)(?:\.0)?", digits_only=True),
    _spelling(
        "day",
        r"(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)(?P<hour>[0-2]\d)"
        r"(?:(?P<minute>[0-5]\d)(?P<second>[0-5]\d)?)?",
        digits_only=True,
    ),
    _spelling("month", _NEAR_YEAR + r"(?P<month>\d\d)(?:\.0)?", digits_only=True),
    _spelling("month", _MONTH + r"\." + _NEAR_YEAR, digits_only=True),
    _spelling("year", _PREFIX + _NEAR_YEAR + r"(?:\.0)?", digits_only=True),
]


def _any_of(spellings: list[Spelling]) -> str:
    """One pattern without named parts. The spellings share their end, which keeps it quick to compile."""
    patterns = [re.sub(r"\(\?P<\w+>", "(?:", spelling.pattern) for spelling in spellings]
    starts = [pattern.removesuffix(_END) for pattern in patterns if pattern.endswith(_END)]
    return "|".join([f"(?:{'|'.join(starts)}){_END}", *(one for one in patterns if not one.endswith(_END))])


SURE_DATE = _any_of([spelling for spelling in SPELLINGS if not spelling.digits_only])
"""A pattern for lower-case text that is a date, and cannot be a number."""
PLAIN_DATE = (
    r"^[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[t ][0-9]{2}:[0-9]{2}(?::[0-9]{2})?(?:z|[-+][0-9]{2}:[0-9]{2})?)?$"
)
PLAIN_WORDS = "^[^0-9０-９]*$|^[a-z_]+[0-9]?$"
"""Quick patterns for most lower-case text that surely is a date, and that surely is none."""


class _AnyDate:
    """Matches lower-case text in any spelling. Its pattern is slow to compile, and most files never need it."""

    _plain_date, _plain_words = re.compile(PLAIN_DATE), re.compile(PLAIN_WORDS)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        return re.compile(_any_of(SPELLINGS))

    def match(self, text: str) -> re.Match[str] | None:
        if self._plain_words.match(text):
            return None
        return self._plain_date.match(text) or self._pattern.match(text)


POSSIBLE_DATE = _AnyDate()


def spelling_of(label: str) -> Spelling | None:
    """The first spelling that fits a label, if any does."""
    label = label.lower()
    if not POSSIBLE_DATE.match(label):
        return None
    return next(one for one in SPELLINGS if re.match(one.pattern, label))
