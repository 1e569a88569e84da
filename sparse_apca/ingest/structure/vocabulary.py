"""What the usual column names mean."""

import re
from collections.abc import Sequence


def key(name: str) -> str:
    """A name without case, spaces and punctuation, so that 'Adj. Close' and 'adj_close' are one."""
    return re.sub(r"[\W_]+", "", name.casefold())


def words_in_order(text: str) -> list[str]:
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
        "yearmon yearqtr ym yyyymm yyyymmdd monat mois mes t obs observation"
    )
)
INDEX_WORDS = _words("index idx unnamed0 row rownames label") | {""}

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


def preferred_value(names: Sequence[str]) -> int | None:
    """A return, then the adjusted close, then the close."""
    ranked = [(VALUE_RANKS[key(name)], i) for i, name in enumerate(names) if key(name) in VALUE_RANKS]
    return min(ranked)[1] if ranked else None


def are_fields(names: Sequence[str]) -> bool:
    return 2 * sum(key(name) in FIELD_WORDS for name in names) >= max(len(names), 1)
