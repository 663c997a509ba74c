"""Headers, keywords and the marks that stand for no value."""

import re
from functools import lru_cache

# Excel's, Bloomberg's and Datastream's errors, then the words and signs of statistical offices.
_NOTHING = (
    r"#(n/?a|nv|n/[bd]|value|wert|valeur|valore|div/0|ref|name|num|null|error)\b.*|\$\$er.*|n/a|[-–—.:…]{1,3}"
)
# These can also be names: NA is Namibia, and National Bank of Canada.
_NOTHING_OR_NAME = r"n\.?[acd]\.?|n/d|nan|nat|null|none|missing|<na>|no value available"
NO_NAME = rf"(?i)^({_NOTHING})?$"
NO_VALUE = rf"(?i)^({_NOTHING}|{_NOTHING_OR_NAME})?$"

_SYNONYMS = {
    "seniority": {"senior": "snr sr sen snrfor senior_unsecured", "subordinated": "sub sublt2 subordinate"},
    "period": {"year": "a y annual yearly", "quarter": "q quarterly"},
    "instrument": {"deposit": "depo"},
    "currency": {"USD": "$ us$ u$", "EUR": "€ e euro", "GBP": "£"},
    "clause": {"unspecified": "unspecified"},
}
_LOWER = ("kind", "seniority", "quote_type", "instrument", "yield_type", "period", "variable")
_UPPER = ("currency", "clause", "curve")
KEYWORD_COLUMNS = (*_LOWER, *_UPPER)

_HEADER_SYNONYMS = {"ccy": "currency", "tier": "seniority", "docclause": "clause", "lgd": "lossgivendefault"}


@lru_cache(maxsize=1 << 14)
def folded(header: str) -> str:
    """A header without case, spaces or punctuation: `Yield (%)` and `yield_pct` are the same."""
    word = re.sub(r"[\W_]+", "", header.casefold().replace("%", "pct"))
    return re.sub("percent$", "pct", re.sub("bps$", "bp", word))


def column_key(header: str) -> str:
    return _HEADER_SYNONYMS.get(word := folded(header), word)


def keyword(column: str, text: str) -> str:
    """The one spelling of a keyword. An unknown word stays, for cleaning to refuse."""
    word = re.sub(r"[ -]+", "_", text.lower().rstrip("."))
    for canonical, synonyms in _SYNONYMS.get(column, {}).items():
        if word in synonyms.split():
            return canonical
    return text.upper().rstrip(".") if column in _UPPER else word


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return f"'{text[:60]}…'" if len(text) > 60 else f"'{text}'"


def some(names: list[str], limit: int = 6) -> str:
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
