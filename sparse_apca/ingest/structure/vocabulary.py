"""What the usual column names mean."""

import re
from collections.abc import Sequence

# Above any name that is accepted. A longer one is refused later, and must cost little now.
_LONGEST_KEY = 5000


def key(name: str) -> str:
    """A name without case, spaces and punctuation, so that 'Adj. Close' and 'adj_close' are one."""
    return re.sub(r"[\W_]+", "", name[:_LONGEST_KEY].casefold())


def words_in_order(text: str) -> list[str]:
    """The words of a text, as a list."""
    return text.split()


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _ranks(*tiers: str) -> dict[str, int]:
    return {word: rank for rank, tier in enumerate(tiers) for word in tier.split()}


DATE_WORDS = _words(
    "date dates datetime timestamp time datum fecha data dt ds sasdate caldt dlycaldt mthcaldt datadate "
    "tradedate tradingdate tradingday pricedate observationdate asofdate refdate unix opentime дата 日期 日付"
)
YEAR_WORDS = _words("year yr jahr année annee año ano")
PERIOD_WORDS = (
    DATE_WORDS
    | YEAR_WORDS
    | _words(
        "period periods periode période periodo timeperiod day week month quarter qtr fyear yearmonth "
        "yearmon yearqtr ym yyyymm yyyymmdd monat mois mes t obs observation epiweek yearweek yyyyww"
    )
)
_TIME_NAME = re.compile(
    r"ts|utc|.*(?:date|datum|time|timestamp|zeit|epoch|unix)(?:s|ms|us|ns|sec|seconds|millis|utc|gmt|id|key|[0-9])?"
    r"|(?:ts|date|fecha|epoch|unix)(?:ms|us|ns|utc|event|num|int)|yy(?:yy)?mmdd|ddmmyyyy|mmddyyyy"
)
_UNIT_NAMES = {
    "year": "|".join(YEAR_WORDS) + "|y{2,4}|[a-z]?years?q?|(?:iso|fiscal|calendar)year|jaar|anno|år|год|年",
    "quarter": "(?:year|yr|y{1,4}|f|fiscal|calendar)?(?:quarters?|qtr|qq?)|quartal|trim(?:estre)?|kwartaal|kvartal"
    "|квартал|季度",
    "month": "(?:year|yr|y{1,4}|calendar)?(?:months?|mon?|mth|mnth|mm?)|monat|mois|m[eê]s|mese|maand|månad|месяц|月份?",
    "week": "(?:year|yr|y{1,4}|iso|epi|mmwr|calendar)?(?:weeks?|wk|ww?)|weekofyear|kw|(?:kalender)?woche|semaine|semana"
    "|settimana|неделя|周",
    "day": "days?|dd?|dayofmonth|tag|jour|d[ií]a|giorno|dag|день|日",
    "hour": "hours?|hr|hh?|stunde",
    "minute": "minutes?|min|mi",
}
INDEX_WORDS = _words("index idx unnamed0 row rownames label") | {""}
_COUNTER_NAME = re.compile(
    "(?:row|line|record|(?:time)?step|tick|trial|sample|frame|cycle|round|run|iter(?:ation)?|seq(?:uence)?|count(?:er)?)"
    "(?:no|nr|num|number|id|index)?|n|i|no|nr|id|number"
)

# Permanent numbers come first: tickers and names change, and are reused.
SERIES_RANKS = _ranks(
    "permno lpermno",
    "gvkey secid permid figi fundno crspfundno",
    "series seriesid uniqueid ticker tickers symbol symbols tickersymbol tic tsymbol ric tscode",
    "name stock asset security instrument company companyname firm fund country countryname entity geo "
    "refarea location region state variable item",
    "id code isin cusip ncusip sedol permco cik comnam conm countrycode iso iso3 iso3c stockid assetid "
    "firmid securityid companyid stkcd",
)
TENOR_NAME = re.compile(
    "(?:maturit(?:y|ies|é)|tenors?|(?:rest)?laufzeit|échéance|plazo)(?:in)?(?:years?|months?|y|m)?"
)
MATURITY_WORDS = _words(
    "maturity tenor term horizon expiry strike strikeprice contract years laufzeit restlaufzeit maturité "
    "échéance plazo"
)
NAMING_WORDS = frozenset(SERIES_RANKS) | MATURITY_WORDS - {"years"}
"""Headings under which numbers name series, however like years they look."""
TICKER_RANK = SERIES_RANKS["ticker"]

VALUE_RANKS = _ranks(
    "ret return returns dlyret mthret totalreturn dailyreturn monthlyreturn simplereturn trt1m retadj "
    "holdingperiodreturn daytodaytotreturngrossdvds",
    "retx dlyretx mthretx logreturn logreturns logret excessreturn exret retexc chgpct1d pctchange pctchg "
    "returnswithoutdividends",
    "adjclose adjustedclose adjusted closeadj adjcloseprice adjustedcloseprice adjprice adjustedprice adjprc "
    "totreturnindexgrossdvds totreturnindexnetdvds",
    "close closeprice closingprice closelast pxlast lastprice prc dlyprc mthprc prccd prccm "
    "priceorbidaskaverage",
    "price prices last settle pxsettle nav",
    "value values obsvalue val y",
)
RETURN_RANK = VALUE_RANKS["retx"]
FIELD_WORDS = frozenset(VALUE_RANKS) | _words(
    "open high low volume vol bid ask pxopen pxhigh pxlow pxvolume pxbid pxask dividends stocksplits "
    "capitalgains curmktcap marketcap vwap"
)

TRANSFORM_WORDS = _words("transform transforms transformation tcode tcodes transformcode")
ATTRIBUTE_WORDS = TRANSFORM_WORDS | _words(
    "factors sector industry group category unit units currency frequency weight weights type source"
)
REMARK_WORDS = _words("note notes comment comments remark remarks source weekday")

SUMMARY = re.compile(
    r"(?i)(grand |sub)?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|count|std|stdev|sd"
    r"|st\.? ?dev|standard deviation|variance|volatility"
    r"|summe|gesamt|mittelwert|somme|moyenne|suma|totale|totaal|итого)\b"
)


# Vendors compose the name of a field from a stem, in their language, and a few words around it.
_CLOSE = (
    "clos(?:e(?![drt])|ing)|cls(?=pr|px)|schluss|cl[oô]ture|cierre|chiusura|fechamento|fecho|slot(?=koers)|^slot$"
    "|slutkurs|sluttkurs|lukkekurs|stängning|zamkni[eę]cie|kapan[ıi][sş]|закрыти[ея]|收盘|收盤|終値|종가"
)
_LAST = "last|[uú]ltimo|dernier|letzter|zuletzt|trdprc|preult|^ltp$|şimdi|terakhir|settle(?:ment)?"
_RETURN = "returns?|rendite|rendement|rendimiento|rendimento|retorno|доходность|收益率|回报率|[dwm]retwd"
_PRICE = "prices?|pric|prc|px|kurs|koers|cours|prix|precio|preço|preco|prezzo|цена|价格|价|價"
_ADJUSTED = (
    "adj(?:usted)?|ajust(?:é|ée|ado|e)|bereinigte?r?|aggiustat[ao]|rettificat[ao]|[前后]?复权|調整後|수정"
)
_OTHER_FIELD = (
    "open(?:ing)?|opn|high|hi|low|lo|volume?n?|er(?:ö|oe)ffnung|erster|hoch|tief|umsatz|ouverture|haut|bas|apertura"
    "|abertura|m[aá]xim[oa]|m[ií]nim[oa]|massimo|otwarcie|najwyzszy|najnizszy|wolumen|открыти[ея]|开盘|最高|最低"
    "|成交量|始値|高値|安値|出来高|시가|고가|저가|거래량"
)
_AROUND = f"(?:{_PRICE}|{_ADJUSTED}|d[eiu]|s|tr|dly|mth|daily|official|total|plus|usd|eur|gbp|[0-9])*"
_FIELD = re.compile(f"{_AROUND}(?:{_CLOSE}|{_LAST}|{_RETURN}|{_OTHER_FIELD}|{_PRICE}){_AROUND}")
_NOT_THE_VALUE = re.compile(
    "prev|^pre(?!c[ioç]|ç|zz|ult)|preclos|prior|lag|yest|vortag|veille|anterior|preced|昨|前(?!复权)|전일|time|date|vol|qty|size"
    "|chg|change|bid|ask|year|week|flag|fore|disclos"
)


def names_time(heading: str) -> bool:
    """Whether the `key` of a column's name says that it holds time, and not just a count of rows."""
    named = heading in PERIOD_WORDS and heading not in ("t", "obs", "observation")
    return named or bool(len(heading) < 40 and _TIME_NAME.fullmatch(heading))


def names_counter(heading: str) -> bool:
    """Whether the `key` of a column's name says that its numbers count something other than years."""
    return bool(_COUNTER_NAME.fullmatch(heading)) or unit_named(heading) in ("day", "hour", "minute")


def unit_named(heading: str) -> str | None:
    """The part of the calendar that the `key` of a column's name speaks of, from 'year' to 'minute', if any."""
    heading = re.sub("(?:no|nr|num|number|id)$", "", heading)
    return next((unit for unit, pattern in _UNIT_NAMES.items() if re.fullmatch(pattern, heading)), None)


def preferred_value(names: Sequence[str]) -> int | None:
    """Which of a series' fields to read: a return, then the adjusted close, then the close, then any price."""
    keys = [key(name) for name in names]
    ranked = [(rank, i) for i, name in enumerate(keys) if (rank := _value_rank(name)) is not None]
    if not ranked and {"o", "c"} <= set(keys):
        return keys.index("c")
    return min(ranked)[1] if ranked else None


def _value_rank(name: str) -> float | None:
    """A name that is only like a known one ranks just behind it."""
    if name in VALUE_RANKS:
        return VALUE_RANKS[name]
    if len(name) > 40 or _NOT_THE_VALUE.search(name):
        return None
    closes = re.search(_CLOSE, name) is not None
    is_value = _FIELD.fullmatch(name) and not re.fullmatch(f"{_AROUND}(?:{_OTHER_FIELD}){_AROUND}", name)
    if not (closes or is_value):
        return None
    if re.search(_RETURN, name):
        return RETURN_RANK + 0.5
    if re.search(_ADJUSTED, name) and "unadj" not in name:
        return VALUE_RANKS["adjclose"] + 0.5
    return VALUE_RANKS["close" if closes else "price"] + 0.5


def are_fields(names: Sequence[str]) -> bool:
    """Whether these name the fields of one series, such as its open and close, and not several series."""
    return 2 * sum(_is_field(key(name)) for name in names) >= max(len(names), 1)


def _is_field(name: str) -> bool:
    could_be_ticker = len(name) < 4 and name.isascii()
    return name in FIELD_WORDS or bool(not could_be_ticker and len(name) <= 40 and _FIELD.fullmatch(name))
