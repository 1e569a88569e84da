"""From cells to floats: decimal marks, thousands, signs, percentages and codes for a missing value."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from sparse_apca.errors import Error, InputError
from sparse_apca.ingest.in_place import by_rows, large_view
from sparse_apca.ingest.reading import Reading, count, quote, sentence
from sparse_apca.ingest.structure.grid import DATE, NUMBER, Flags, Floats, Grid, Ints
from sparse_apca.ingest.structure.units import MEASURE

CellPlace = Callable[[int, int], str]


def _grammar(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '’][0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    return rf"^(?:[0-9]*|{grouped}|{indian})(?:[{decimal}][0-9]*)?(?:[eE][-+]?[0-9]+)?$"


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_OTHER = {".": ",", ",": "."}
_NAME = {".": "point", ",": "comma"}
_EITHER_WAY = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"
_LONGEST_REMARK = 5000
_USUAL_CODES = (-99999.0, -9999.0, -999.99, -999.0, -99.99)


def parse_numbers(
    grid: Grid, rows: Ints, columns: Ints, place: CellPlace, reading: Reading, *, letters: bool = False
) -> Floats:
    """The values of these rows and columns. With `letters`, CRSP's and SAS's letter codes are gaps."""
    kinds, values = block(grid.kinds, rows, columns), block(grid.numbers, rows, columns)
    if kinds.max(initial=0) >= DATE:
        i, j = np.nonzero(kinds >= DATE)
        text = grid.text(rows[i], columns[j])
        bad = ~text.str.contains(r"^\.?[A-Z]$").to_numpy() if letters else np.ones(len(i), dtype=bool)
        if bad.any():
            first = int(bad.argmax())
            raise _not_a_number(text[first], place(i[first], j[first]))
        reading.note(f"Read {count(len(i), 'letter code')}, such as {quote(text[0])}, as missing.")

    # Only a number is finite, so the others are written with marks, as 1,5 and $2 are.
    n_numbers = by_rows(lambda part: np.array([np.count_nonzero(part == NUMBER)]), kinds).sum()
    dressed = n_numbers > by_rows(lambda part: np.array([np.count_nonzero(np.isfinite(part))]), values).sum()
    if not grid.has_header or dressed:
        reading.used.add("decimal")
    # Where semicolons separate, 1.234 may be a thousand and more, unless some value is a plain fraction.
    doubtful = grid.separator == ";" and not by_rows(_have_fractions, values).any()
    if not (dressed or doubtful or reading.options.decimal == ","):
        return values

    i, j = np.nonzero(kinds == NUMBER)
    text = grid.written(rows[i] * grid.kinds.shape[1] + columns[j])
    written = text.is_not_null().to_numpy()
    i, j, text = i[written], j[written], text.drop_nulls()

    def where(k: int) -> str:
        return place(i[k], j[k])

    digits, negative, percent = _undress(text)
    decimal = reading.options.decimal or _find_decimal(digits, text, where, grid, rows)
    values[i, j] = _convert(digits, percent, decimal, text, where) * np.where(negative, -1, 1)
    if reading.options.decimal is None:
        _check_thousands(digits, decimal, np.abs(values[i, j]), j, text, where)
        if decimal == "," and len(text):
            reading.note("The comma was read as the decimal mark.")
        if digits.str.contains(_OTHER[decimal], literal=True).any():
            reading.note(f"The {_NAME[_OTHER[decimal]]} was read as a thousands separator.")
    if percent.any():
        reading.note(f"Divided {count(int(percent.sum()), 'value')} with a percent sign by 100.")
    return values


def _have_fractions(values: Floats) -> Flags:
    return np.asarray(((values != 0) & (np.abs(values) < 1)).any(axis=1))


def block(array: np.ndarray, rows: Ints, columns: Ints) -> np.ndarray:
    """These rows and columns: a copy, unless they are many and lie together. Slices are faster than indices."""
    if (view := large_view(array, rows, columns)) is not None:
        return view
    if len(columns) and (np.diff(columns) == 1).all():
        return array[:, columns[0] : columns[-1] + 1][rows]
    return array[np.ix_(rows, columns)]


def _not_a_number(text: str, place: str) -> Error:
    infinite = re.fullmatch(r"(?i)[-+]?(inf|infinity|∞|[\d.]+e\+?\d{3,})", text)
    detail = f"{sentence(place)}: {quote(text)} is {'infinite' if infinite else 'not a number'}. "
    detail += "Correct it or leave the cell empty."
    if pl.Series([text]).str.contains(MEASURE).item():
        detail += (
            " A unit is read only where the whole column has the same one: export the unformatted values."
        )
    return InputError("invalid_number", detail)


def _undress(text: pl.Series) -> tuple[pl.Series, Flags, Flags]:
    if (text.str.len_bytes() != text.str.len_chars()).any():
        text = text.str.normalize("NFKC").str.replace_all("[−–]", "-")
    negative = text.str.contains(r"^[^0-9.,]*[-(]|-$").to_numpy()
    return text.str.strip_chars("()%$€£¥₹+- "), negative, text.str.contains("%", literal=True).to_numpy()


def _evidence(digits: pl.Series) -> dict[str, Flags]:
    """For each decimal mark, the numbers that make sense with it alone."""
    point, comma = (digits.str.contains(_GRAMMAR[mark]).to_numpy() for mark in ".,")
    return {".": point & ~comma, ",": comma & ~point}


def _find_decimal(
    digits: pl.Series, text: pl.Series, where: Callable[[int], str], grid: Grid, rows: Ints
) -> str:
    evidence = _evidence(digits)
    if not evidence["."].any() and not evidence[","].any():
        unclear = digits.str.contains(_EITHER_WAY)
        if grid.separator != ";":
            unclear &= digits.str.contains(",", literal=True)
        if not unclear.any():
            return "."
        # Columns that are not being read may settle it.
        i, j = np.nonzero(grid.kinds[rows[:1000]] == NUMBER)
        evidence = _evidence(_undress(grid.written(rows[i] * grid.kinds.shape[1] + j).drop_nulls())[0])
        if evidence["."].any() == evidence[","].any():
            first = unclear.arg_true()[0]
            raise _ambiguous(text[first], where(first))
    return "." if evidence["."].sum() >= evidence[","].sum() else ","


def _ambiguous(text: str, place: str) -> Error:
    return InputError(
        "ambiguous_number",
        f"{sentence(place)}: {quote(text)} may have three decimals or a thousands separator. "
        "Set `decimal` to '.' or ',', or correct the cell.",
    )


def _convert(
    digits: pl.Series, percent: Flags, decimal: str, text: pl.Series, where: Callable[[int], str]
) -> Floats:
    fits = digits.str.contains(_GRAMMAR[decimal])
    if not fits.all():
        bad = (~fits).arg_true()[0]
        raise InputError(
            "invalid_number",
            f"{sentence(where(bad))}: {quote(text[bad])} is not a number where the decimal mark is a "
            f"{_NAME[decimal]}. Correct it, or check `decimal`.",
        )
    plain = digits.str.replace_many([_OTHER[decimal], " ", "'", "’", decimal], ["", "", "", "", "."])
    values = plain.cast(pl.Float64, strict=False).to_numpy(writable=True)
    if percent.any():
        # Moving the exponent is exact, where dividing by 100 would round twice.
        exact = (plain + "e-2").cast(pl.Float64, strict=False).to_numpy()
        values = np.where(percent, np.where(np.isnan(exact), values / 100, exact), values)
    if not np.isfinite(values).all():
        bad = int(np.isfinite(values).argmin())
        raise _not_a_number(text[bad], where(bad))
    return values


def _check_thousands(
    digits: pl.Series,
    decimal: str,
    sizes: Floats,
    columns: Ints,
    text: pl.Series,
    where: Callable[[int], str],
) -> None:
    """1,234 among values like 1.229 is more likely a slip of the finger than a thousandfold jump."""
    grouped = digits.str.contains(_OTHER[decimal], literal=True).to_numpy()
    if not grouped.any():
        return
    unclear = grouped & digits.str.contains(_EITHER_WAY).to_numpy()
    fractional = digits.str.contains(decimal, literal=True).to_numpy()
    largest = np.zeros(columns.max() + 1)
    np.maximum.at(largest, columns[fractional], sizes[fractional])
    suspect = unclear & (largest[columns] > 0) & (sizes > 100 * largest[columns])
    if suspect.any():
        first = int(suspect.argmax())
        raise _ambiguous(text[first], where(first))


def declared_codes(remarks: Sequence[str]) -> list[float]:
    """The codes in a remark such as 'Missing data are indicated by -99.99 or -999.'"""
    return [
        float(code)
        for remark in remarks
        if re.search(r"(?i)missing|not available|no ?data", remark[:_LONGEST_REMARK])
        for code in re.findall(r"(?<![\w.])(?:-9{2,}|9{3,}|-8{3,})(?:\.\d+)?(?!\d)", remark)
    ]


def blank_codes(values: Floats, declared: Sequence[float], reading: Reading) -> None:
    """Turns declared codes into gaps, and the usual ones too where they lie far below all real values."""

    def blank(code: float, reason: str) -> None:
        found = values == code
        if found.any():
            values[found] = np.nan
            reading.note(f"Read {code:g} as missing in {count(int(found.sum()), 'cell')}, {reason}.")

    for code in declared:
        blank(code, "as the file's source defines it")
    while (lowest := np.fmin.reduce(values, axis=None, initial=0)) in _USUAL_CODES:
        if ((values > lowest) & (values < 0.9 * lowest)).any():
            break
        blank(lowest, "as it is a usual code and far below every other value")
