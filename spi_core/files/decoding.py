"""From bytes to text, whichever program saved them."""

from __future__ import annotations

import codecs
import json
import re
from typing import Any

from spi_core.errors import InputError
from spi_core.files.limits import LIMITS, Limits

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u0085\u2028\u2029\f\v", "\n")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a", "")
    | {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789+.,"}  # the full-width forms
)
_COMMENT_LINE = re.compile(r"^[ \t]*(?://|#).*", re.MULTILINE)
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def plain(text: str) -> str:
    """``text`` with ASCII minus signs, spaces and line ends, and without invisible marks or code fences."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\x1a", "") if text.isascii() else text.translate(_PLAIN)
    return _FENCE.sub("", text) if "```" in text else text


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode_text(data: bytes, limits: Limits = LIMITS) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Western code page."""
    limits.check_text(len(data))
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"The file is damaged {encoding.upper()} text. Save it as UTF-8.") from error
        # Code pages agree on digits and signs, so a wrong guess can spoil only a title or a label.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(
            "The file is neither text nor a known binary format. "
            "Save it as .npy, .npz, .mat, HDF5, .xlsx, MatrixMarket, JSON or CSV."
        )
    return plain(text)


def without_comments(text: str) -> str:
    """``text`` with its lines that start with // or # left empty."""
    return _COMMENT_LINE.sub("", text)


def read_json(data: bytes, limits: Limits = LIMITS) -> Any:
    """The content of a JSON file. A repeated key is refused, since one of its values would be lost."""
    text = decode_text(data, limits)
    limits.check_cells(text.count(","))
    try:
        return json.loads(without_comments(text), object_pairs_hook=_unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is not valid in line {error.lineno}, column {error.colno}: {error.msg}. Mend it there."
        ) from error
    except (RecursionError, ValueError) as error:
        raise InputError("The JSON nests too deeply or holds an endless number. Save it again.") from error


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"The JSON has the key {key[:40]!r} twice in one object. Keep one of them.")
        result[key] = value
    return result
