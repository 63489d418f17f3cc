"""Converting text in any common encoding to UTF-8."""

import codecs
import logging
import re
from collections.abc import Callable, Iterable
from itertools import islice

from gtfs_sync.errors import GtfsSyncError

_WIDE_MARKS = (  # UTF-32 comes first because its mark begins like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CITIES_BY_PAGE = {
    "cp1250": "Prague Bratislava Warsaw Budapest Ljubljana Zagreb Sarajevo Bucharest Tirane",
    "cp1251": "Moscow Kyiv Kiev Minsk Sofia Skopje Samara Yekaterinburg Novosibirsk Almaty",
    "cp1253": "Athens Nicosia",
    "cp1254": "Istanbul",
    "cp1255": "Jerusalem Tel_Aviv",
    "cp1256": "Cairo Riyadh Dubai Baghdad Amman Beirut Tehran Qatar",
    "cp1257": "Vilnius Riga Tallinn",
    "cp874": "Bangkok",
    "cp932": "Tokyo",
    "cp949": "Seoul",
    "cp950": "Taipei Hong_Kong",
    "gb18030": "Shanghai",
}
"""The code page that Windows uses in each time zone, where it is not cp1252."""
_CODE_PAGES = ("cp1252", *_CITIES_BY_PAGE, "mac_roman", "cp850", "cp852", "iso8859_2")
_NOT_ASCII = re.compile(rb"[\x80-\xff][^\r\n]*")
_SAMPLE_LINES = 2_000
_USUAL_PAGE_BONUS = 0.2
"""How much noisier the text may look in the usual code page before another one wins."""
_BLOCK_BYTES = 2**22


def to_utf8(
    data: bytes, name: str, code_page: Callable[[], str] | None = None
) -> tuple[bytes, str | None]:
    """Return the text as UTF-8, and the encoding it had if that was another.

    Parameters
    ----------
    data, name
        A file's bytes, and its name for messages.
    code_page
        Names the code page, should the file not be Unicode. By default it is guessed from `data`.
    """
    if wide := _wide_encoding(data):
        data = _decode(data, wide, name).encode()
    if (zero := data.find(b"\0")) >= 0:
        if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise GtfsSyncError(f"{name} is a spreadsheet or a zip; save it as CSV in UTF-8")
        line = data.count(b"\n", 0, zero) + 1
        raise GtfsSyncError(f"{name}, line {line}: a zero byte is not text; save the file as CSV")
    if wide or _is_utf8(data):
        return data, wide and wide[:6].upper()
    page = code_page() if code_page else guess_code_page([data])
    logging.getLogger(__name__).warning(
        "%s is not UTF-8; it was read as %s, which is a guess. "
        "If names look wrong, save it as UTF-8.",
        name,
        page,
    )
    return _from_code_page(data, page, name), page


def guess_code_page(files: Iterable[bytes], agency: str = "") -> str:
    """Return the likeliest code page of those files that are not Unicode.

    Letters alone say little about a few stop names, so the code page that is usual in the time
    zone that `agency` (the text of agency.txt) names is taken, unless another one makes clearly
    more sense of the text.
    """
    from charset_normalizer.md import mess_ratio

    legacy = (data for data in files if not _wide_encoding(data) and not _is_utf8(data))
    sample = b"\n".join(line for data in legacy for line in _legacy_lines(data))
    zones = set(re.findall(r"(?:Europe|Asia|Africa)/(\w+)", agency))
    usual = next(
        (page for page, cities in _CITIES_BY_PAGE.items() if zones & {*cities.split()}), "cp1252"
    )
    noise = {}
    for page in dict.fromkeys((usual, *_CODE_PAGES)):
        try:
            text = sample.decode(page)
        except UnicodeDecodeError:
            continue
        words = " ".join(
            word for word in re.split(r"[\0-@\[-`{-\x7f]+", text) if not word.isascii()
        )
        letters = re.sub(r"\W+", " ", words)  # mess_ratio takes frequent punctuation for noise
        noise[page] = mess_ratio(letters, 10.0) + _odd_share(words)
        noise[page] -= _USUAL_PAGE_BONUS if page == usual else 0
    return min(noise, key=noise.__getitem__)


def _odd_share(words: str) -> float:
    """Return the share of words that have a symbol or a stray capital inside them."""
    parts = words.split()
    odd = sum(
        not word[1:-1].replace("’", "").isalpha()
        or word not in (word.lower(), word.upper(), word.capitalize())
        for word in parts
        # Scripts without capitals, such as Japanese, often put no spaces around symbols.
        if len(word) > 2 and word.lower() != word.upper()
    )
    return odd / max(len(parts), 1)


def _legacy_lines(data: bytes) -> list[bytes]:
    """Return the first lines that are not UTF-8, each from just before its first such byte."""
    lines = (data[max(m.start() - 12, 0) : m.end()] for m in _NOT_ASCII.finditer(data))
    tails = (line.splitlines()[-1] for line in lines)
    return list(islice((tail for tail in tails if not _is_nearly_utf8(tail)), _SAMPLE_LINES))


def _from_code_page(data: bytes, page: str, name: str) -> bytes:
    """Convert to UTF-8, sparing the lines that are UTF-8 already in a file pasted together."""
    lines = data.splitlines(keepends=True)
    non_ascii = [number for number, line in enumerate(lines) if not line.isascii()]
    legacy = [number for number in non_ascii if not _is_utf8(lines[number])]
    # A line in a code page is now and then valid UTF-8 by chance, but not one line in five.
    mixed = data.startswith(codecs.BOM_UTF8) or len(legacy) <= 0.8 * len(non_ascii)
    for number in legacy if mixed else non_ascii:
        line = lines[number].removeprefix(codecs.BOM_UTF8)
        parts = _split_utf8(line) if not _is_utf8(line) and _is_nearly_utf8(line) else [b"", line]
        parts[1::2] = [_decode(part, page, name, number + 1).encode() for part in parts[1::2]]
        lines[number] = b"".join(parts)
    return b"".join(lines)


def _split_utf8(line: bytes) -> list[bytes]:
    """Return the stretches that are UTF-8, with those that are not between them."""
    parts = re.split("([\udc80-\udcff]+)", line.decode(errors="surrogateescape"))
    return [part.encode(errors="surrogateescape") for part in parts]


def _is_nearly_utf8(line: bytes) -> bool:
    """Tell whether a line is UTF-8 but for at most one stray byte among accented letters."""
    parts = _split_utf8(line)
    letters = sum(not letter.isascii() for part in parts[::2] for letter in part.decode())
    return sum(map(len, parts[1::2])) <= min(1, letters // 2)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside each ASCII letter of the header.
    even, odd = data[0:16:2], data[1:16:2]
    if len(data) >= 8 and all(even) and not any(odd):
        return "utf-16-le"
    if len(data) >= 8 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK_BYTES):
            decoder.decode(
                data[start : start + _BLOCK_BYTES], final=start + _BLOCK_BYTES >= len(data)
            )
    except UnicodeDecodeError:
        return False
    return True


def _decode(data: bytes, encoding: str, name: str, first_line: int = 1) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = first_line + data[: error.start].decode(encoding, "replace").count("\n")
        raise GtfsSyncError(
            f"{name}, line {line}: the text is neither UTF-8 nor {encoding}; save the file as UTF-8"
        ) from None
