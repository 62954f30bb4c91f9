"""The options that settle what a file leaves open, and how its bytes become text."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..._errors import InputError, Problem
from ..._progress import warn
from .._parsers import one_of, parse_settings, setting

OPTIONS = ("encoding", "decimal", "similar_ids", "omx_zones", "zone_id")
AS_SETTING, AS_FLAG = "--set {}={}", "--{} {}"
WESTERN_FALLBACK = "transiteq-cp1252"
"""An error handler of codecs: a byte that is not UTF-8 is taken from code page 1252."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What other scripts look like in code page 1252: runs of accents, or symbols inside a word.
_GARBLED = re.compile(
    r"[À-ÿ]{4}|\b[À-ÿ]{3}\b|[^\x00-\x7f\xa0]{5}|\ufffd|[ƒ†‡ˆ‰‹›˜¤¦¨¬¯¸]"
    r"|[£¥³¹¼½¾±][^\W\d]|[^\W\d][£¥³¹¼¾]"
)


def _encoding(value: object) -> str:
    try:
        b"test".decode(str(value), "ignore")
    except (LookupError, ValueError):
        raise ValueError("the name of an encoding, such as cp1252, cp1251 or shift_jis") from None
    return str(value)


def _decimal(value: object) -> str:
    mark = {"point": ".", "comma": ",", ".": ".", ",": ","}.get(str(value).lower())
    if mark is None:
        raise ValueError('"point" or "comma"')
    return mark


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """Each option applies only where a file does not itself show the answer."""

    encoding: str | None = setting(None, _encoding)
    decimal: str | None = setting(None, _decimal)
    similar_ids: str | None = setting(None, one_of("distinct", "merge"))
    omx_zones: str | None = setting(None, one_of("position"))
    zone_id: str | None = setting(None, str)
    syntax: str = setting("", str)  # how the caller takes these options; "" if it does not

    def advise(self, option: str, value: str) -> str:
        """How to give an option, as the end of a sentence that names another remedy."""
        return f", or give {self.syntax.format(option, value)}" if self.syntax else ""


PLAIN = Dialect()


def take_options(
    values: Mapping[str, Any], problems: list[Problem], source: str | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split ``values`` into the reader's options, checked, and all the others."""
    ours = {key: value for key, value in values.items() if key in OPTIONS and value is not None}
    others = {key: value for key, value in values.items() if key not in OPTIONS}
    return parse_settings(ours, problems, source, kind=Dialect), others


def dialect_of_flags(encoding: str | None, decimal: str | None = None) -> Dialect:
    problems: list[Problem] = []
    options, _ = take_options({"encoding": encoding, "decimal": decimal}, problems)
    if problems:
        raise InputError(problems)
    return Dialect(**options, syntax=AS_FLAG)


def dialect_of_keywords(encoding: str | None, decimal: str | None) -> Dialect:
    """The same, for messages that advise in Python's terms."""
    return replace(dialect_of_flags(encoding, decimal), syntax="{}={}")


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the pattern of zero bytes shows it."""
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[0:400:2], start[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return name
    return None


def decode(raw: bytes, source: str, dialect: Dialect, *, lenient: bool = False) -> str:
    """A file's text. ``lenient`` takes a doubtful code page with a warning, not an error."""
    if wide := wide_encoding(raw):
        return _decode_as(raw, wide, source)
    if re.search(rb"[\x01-\x08\x0e-\x19]", raw[:200]) and b"\0" in raw[:2000]:
        raise InputError(Problem("is not a text file. Save it as CSV or xlsx.", source))
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError as error:
        start = error.start
    if dialect.encoding:
        return _decode_as(raw, dialect.encoding, source)

    text, at = raw.decode("utf-8", WESTERN_FALLBACK), len(raw[:start].decode("utf-8"))
    garbled = _GARBLED.search(text)
    at = garbled.start() if garbled else at
    word = re.split(r'[,;\t"\r\n]', text[max(at - 20, 0) : at])[-1]
    word += re.split(r'[,;\t"\r\n]', text[at : at + 20])[0]
    remedy = f"save it as UTF-8{dialect.advise('encoding', 'NAME')}"
    if garbled and not lenient:
        message = (
            f"is not UTF-8, and its encoding is unclear: Western Windows (cp1252) gives '{word}'. "
            f"Either {remedy} (cp1250 is Central European, cp1251 Cyrillic, cp932 Japanese)."
        )
        raise InputError(Problem(message, source, len(text[: at + 1].splitlines())))
    warn(
        f"{source} is not UTF-8 and was read as Western Windows (cp1252), which gives '{word}'. "
        f"If that is the wrong encoding, {remedy}."
    )
    return text


def _decode_as(raw: bytes, encoding: str, source: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeError as error:
        message = f"is not valid {encoding} ({error}). Save it as UTF-8."
        raise InputError(Problem(message, source)) from error


def _western(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(WESTERN_FALLBACK, _western)


def fold(name: str) -> str:
    """A name without its letter case and accents."""
    if name.isascii():
        return name.lower()
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name.casefold()))
