"""From text in any encoding to UTF-8 with plain line ends."""

import codecs
import re
from itertools import islice

import charset_normalizer

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading, bad_option, quote, unsupported

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "big5"]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 2**16


def to_utf8(data: bytes, reading: Reading) -> bytes:
    """Recode text as UTF-8 with Unix line ends, guessing its encoding unless the options name it."""
    return with_plain_ends(recoded(data, reading))


def with_plain_ends(data: bytes) -> bytes:
    """The UTF-8 text `data` without a byte order mark, and with Unix line ends."""
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def recoded(data: bytes, reading: Reading) -> bytes:
    """The text in UTF-8. Text that is UTF-8 already is not copied."""
    reading.used.add("encoding")
    encoding = reading.options.encoding or _evident_encoding(data)
    if encoding and not (encoding == "utf-8" and _is_utf8(data)):
        data = _recode(data, encoding)
    if _CONTROL.search(data, 0, _SAMPLE):
        raise unsupported(
            "a binary file of an unknown kind",
            "Export the table as CSV, xlsx or Parquet; if it is text, name its `encoding`.",
        )
    if not encoding and not _is_utf8(data):
        data = _from_unknown_encoding(data, reading)
    return data


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and separators leave every other byte of UTF-16 zero.
    even, odd = data[0:4000:2], data[1:4000:2]
    if odd.count(0) > 0.6 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _SAMPLE):
            decoder.decode(data[start : start + _SAMPLE], final=start + _SAMPLE >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _from_unknown_encoding(data: bytes, reading: Reading) -> bytes:
    text = data.decode(errors="surrogateescape")
    odd = [match[0] for match in islice(re.finditer(r"[^\x00-\x7f]", text), 2000)]
    # Other encodings form valid UTF-8 only by chance, and then mostly in rare scripts.
    valid = sum("\xa0" <= character < "\u0180" or "\u2010" <= character < "\u2130" for character in odd)
    if 2 * valid >= len(odd):
        reading.note("The file is UTF-8 but for some stray bytes, which were read as cp1252.")
        return re.sub("[\udc80-\udcff]", _as_cp1252, text).encode()
    encoding = _guess_code_page(data)
    reading.note(f"The file is not UTF-8 and was read as {encoding}. If names look wrong, set `encoding`.")
    return _recode(data, encoding)


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _guess_code_page(data: bytes) -> str:
    runs = list(islice(re.finditer(rb"[\x80-\xff]+", data), 500))
    # Western text has its accents one or two at a time, too few for statistics to tell code pages apart.
    if all(len(run[0]) <= 2 for run in runs) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    fields = re.split(rb"[,;\t\r\n]", data[max(runs[0].start() - 20, 0) :][:_SAMPLE])
    sample = b" ".join(field for field in fields[:-1] or fields if not field.isascii())
    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is None:
        return "latin-1"
    # Chinese decodes as Korean too, but then with Han characters, which Korean tables hardly use.
    if best.encoding == "cp949" and re.search("[\u4e00-\u9fff]", str(best)):
        return "gb18030"
    return best.encoding


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            "invalid_encoding",
            f"Line {line} is not valid {encoding}. Save the file as UTF-8, or name its `encoding`.",
        ) from None
    except (LookupError, ValueError):
        raise bad_option(
            f"`encoding` {quote(encoding)} cannot decode text. Give a name such as utf-8 or cp1252."
        ) from None
