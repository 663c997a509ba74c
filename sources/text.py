"""Text files, in whatever encoding they were saved.

A byte-order mark or valid UTF-8 settles it. A code page is accepted only if it spells believable words.
"""

import codecs
import re
import unicodedata
from itertools import pairwise
from pathlib import Path

from hazardline.sources.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_EUROPEAN = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
_OTHERS = ("cp1255", "cp1256", "cp932", "cp949", "cp950", "gbk")
_EVERYDAY_SIGNS = frozenset("\xa0€£¥°§±·«»–—‘’‚“”„…•™®©×µªº´")
_PIECE_BYTES = 1 << 20
_SAMPLE_WORDS = 5000
_SETTING = 'Save it as UTF-8, or name its code page under [read], as in encoding = "cp1250".'


def read_text(path: Path) -> str:
    """A small file's text, with plain line ends."""
    try:
        return path.read_text(encoding=detect_encoding(path, str(path), mend="Save it as UTF-8."))
    except UnicodeError as error:
        raise InputError(f"{path} is damaged: it is not valid text. Save it again as UTF-8.") from error


def detect_encoding(path: Path, name: str, chosen: str | None = None, mend: str = _SETTING) -> str:
    """`chosen` is the code page to use if the file is not Unicode."""
    with path.open("rb") as stream:
        start = stream.read(4096)
    if marked := next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None):
        return marked
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and start.count(0) < 0.6 * len(start):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 0.05 * len(start):
        raise InputError(f"{name} is not a text file, or is damaged. Export it again.")
    line = _first_line_outside_utf8(path)
    if line is None:
        return "utf-8"
    if page := chosen or _code_page(_unusual_words(path)):
        return page
    raise InputError(f"{name}, line {line}: the text is not UTF-8, and its code page cannot be told. {mend}")


def _first_line_outside_utf8(path: Path) -> int | None:
    decoder, line = codecs.getincrementaldecoder("utf-8")(), 1
    with path.open("rb") as stream:
        try:
            while piece := stream.read(_PIECE_BYTES):
                line += decoder.decode(piece).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object.count(b"\n", 0, error.start)
    return None


def _unusual_words(path: Path) -> list[bytes]:
    words: dict[bytes, None] = {}
    with path.open("rb") as stream:
        while len(words) < _SAMPLE_WORDS and (piece := stream.read(_PIECE_BYTES) + stream.readline(4096)):
            if not piece.isascii():
                found = dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]{1,80}", piece))
                words |= {word: None for word in found if not word.isascii()}
    return list(words)[:_SAMPLE_WORDS]


def _code_page(words: list[bytes]) -> str | None:
    if any(len(word) > 3 and word.decode("utf-8", "ignore").encode() == word for word in words):
        return None  # UTF-8 in part: no one encoding reads all of it.
    believable = [page for page in _EUROPEAN if all(_is_believable(word, page) for word in words)]
    if "cp1252" in believable:
        return "cp1252"
    if not believable:
        return None
    from charset_normalizer import from_bytes

    sample = b" ".join(words)
    ranked = list(from_bytes(sample, cp_isolation=[*believable, *_OTHERS]))
    readings = {sample.decode(page): page for page in believable}
    if not ranked or str(ranked[0]) not in readings:
        return None
    runner_up = max((match.coherence for match in ranked[1:]), default=0)
    clear = len(readings) == 1 or ranked[0].coherence > 0.2 + runner_up
    return readings[str(ranked[0])] if clear else None


def _is_believable(word: bytes, page: str) -> bool:
    """Whether the bytes spell words of one alphabet, in ordinary case, with no odd signs."""
    try:
        text = word.decode(page)
    except UnicodeDecodeError:
        return False
    for part in "".join(" " if sign in _EVERYDAY_SIGNS else sign for sign in text).split():
        alphabets = {unicodedata.name(letter, "?").split()[0] for letter in part}
        if not part.isalpha() or len(alphabets) > 1:
            return False
        if alphabets == {"LATIN"} and re.search(r"[^A-Za-z]{4}|^[^A-Za-z]{3}$|^[^A-Za-zÉéÅåÄäÖö]{2}$", part):
            return False
        if any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(part)):
            return False
    return True
