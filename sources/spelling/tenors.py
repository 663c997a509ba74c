"""Tenors: 5Y, 5 Yr, 60M and 5 are one tenor."""

import re
from dataclasses import dataclass

_UNITS = {
    "D": "d|days?",
    "W": "w|wks?|weeks?",
    "M": "m|mo|mos|mths?|months?",
    "Y": "y|yrs?|years?|j|jahre?|ans?|ann[oi]|años?",
}
_COUNT = r"\d{1,4}(?:[.,]\d+)?"
_SPAN = re.compile(
    rf"({_COUNT})[ _-]?(?:{'|'.join(f'(?P<{key}>{words})' for key, words in _UNITS.items())})\.?"
)
_YEARS_AND_MONTHS = re.compile(r"(\d\d?) ?y ?(\d\d?) ?m")
_IN_TITLE = re.compile(
    rf"(?<![\d.,])(?:\d\d?y\d\d?m|{_COUNT}[ -]?(?:{'|'.join(_UNITS.values())})|\bovernight)(?![a-z\d])", re.I
)
_NAMED = {"on": "1d", "o/n": "1d", "overnight": "1d", "sw": "1w", "s/w": "1w"}

# A bare 60 is far more likely to be months than years.
_LONGEST_BARE_YEARS = 50
_USUAL_MONTHS = {1, 2, 3, 6, 9, 12, 18, 24, 36, 48}


@dataclass(frozen=True)
class Tenor:
    spelling: str
    years: float


def parse_tenor(text: str) -> Tenor | None:
    """A number without a unit is years."""
    text = _NAMED.get(text.lower(), text.lower())
    if both := _YEARS_AND_MONTHS.fullmatch(text):
        return _in_months(12 * int(both[1]) + int(both[2]))
    bare = re.fullmatch(_COUNT, text)
    if not (span := _SPAN.fullmatch(f"{text}y" if bare else text)):
        return None
    count = float(span[1].replace(",", "."))
    if bare and count > _LONGEST_BARE_YEARS:
        return None
    if span["D"] or span["W"]:
        days = count * 7 if span["W"] else count
        return Tenor(f"{days / 7:g}W" if days % 7 == 0 else f"{days:g}D", days / 365)
    months = count if span["M"] else count * 12
    # 0.083 years is a month.
    if abs(months - round(months)) < 0.01:
        return _in_months(round(months))
    return Tenor(f"{count:g}M", count / 12) if span["M"] else Tenor(f"{count:g}Y", count)


def _in_months(months: int) -> Tenor:
    return Tenor(f"{months // 12}Y" if months % 12 == 0 else f"{months}M", months / 12)


def tenor_in(title: str) -> str | None:
    """The tenor that a title mentions, if it mentions exactly one."""
    found = {tenor.spelling for mention in _IN_TITLE.findall(title) if (tenor := parse_tenor(mention))}
    return found.pop() if len(found) == 1 else None


def look_like_months(texts: list[str]) -> bool:
    """Whether bare tenors are such as 12, 36 and 60, or 3, 6 and 12, which would pass for years."""
    bare = [int(text) for text in texts if re.fullmatch(r"[0-9]{1,3}", text)]
    if 12 in bare and len(set(bare)) > 1 and set(bare) <= _USUAL_MONTHS:
        return True
    return (
        bool(bare) and max(bare) > _LONGEST_BARE_YEARS and all(count % 3 == 0 for count in bare if count > 2)
    )
