"""Numbers, read under both decimal marks at once. Which reading holds is for the column to decide."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# What 1 of each unit is, as a power of ten.
POWERS = {"decimal": 0, "percent": -2, "bp": -4}


class Vote(IntEnum):
    """What a cell says about its column's convention: point or comma, day first or month first."""

    NONE = 0
    FIRST = 1
    SECOND = 2
    OPEN = 3


@dataclass(frozen=True)
class Numbers:
    """By cell: its value if the decimal mark is a point, and if a comma. NaN where that reading fails."""

    point: Floats
    comma: Floats
    votes: NDArray[np.uint8]
    power: NDArray[np.int8]
    """The power of ten that a % or bp after the number stands for, else 0."""


def fits(texts: pa.Array, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False), dtype=bool)


def _under(texts: pa.Array, mark: str, group: str) -> Floats:
    plain = rf"(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(([{group}]\d{{3}})+|([ '’]\d{{3}})+)([{mark}]\d*)?"
    valid = fits(texts, f"^-?({plain}|{grouped})$")
    digits = pc.replace_substring(
        pc.replace_substring_regex(texts.filter(valid), f"[{group} '’]", ""), mark, "."
    )
    values = np.full(len(texts), np.nan)
    values[valid] = digits.cast(pa.float64()).to_numpy()
    return values


def parse_numbers(texts: pa.Array) -> Numbers:
    point, comma = np.full(len(texts), np.nan), np.full(len(texts), np.nan)
    power = np.zeros(len(texts), np.int8)

    # Nearly every number is plain, and needs no rewriting.
    plain = fits(texts, r"^-?\d+(\.\d+)?$")
    digits = texts.filter(plain)
    values = digits.cast(pa.float64()).to_numpy()
    point[plain] = values
    whole, grouped = ~fits(digits, r"\."), fits(digits, r"^-?[1-9]\d{0,2}\.\d{3}$")
    comma[plain] = np.where(whole, values, np.where(grouped, np.round(values * grouped * 1000), np.nan))

    dressed = np.flatnonzero(~plain)
    dressed = dressed[fits(texts.take(dressed), r"^[-+−–(]?[$€£]? ?[.,]?\d")]
    rest = texts.take(dressed)
    power[dressed] = POWERS["percent"] * fits(rest, "%$") + POWERS["bp"] * fits(rest, "(?i)bps?$")
    for pattern, replacement in (
        (r"(?i) ?(%|bps?)$|[$€£] ?| [$€£]$", ""),
        (r"^([\d.,]+)-$", r"-\1"),
        (r"^\((.*)\)$", r"-\1"),
        ("^[-−–] ?", "-"),
        (r"^\+", ""),
    ):
        rest = pc.replace_substring_regex(rest, pattern, replacement)
    point[dressed], comma[dressed] = _under(rest, ".", ","), _under(rest, ",", ".")

    point[np.isinf(point)], comma[np.isinf(comma)] = np.nan, np.nan
    # Nobody quotes thousands of percent.
    percent = power == POWERS["percent"]
    point[percent & (abs(point) > abs(comma))] = np.nan
    comma[percent & (abs(comma) > abs(point))] = np.nan
    votes = (Vote.FIRST * ~np.isnan(point) + Vote.SECOND * ~np.isnan(comma)) * (point != comma)
    return Numbers(point, comma, votes.astype(np.uint8), power)


def shifted(values: Floats, powers: NDArray[np.int8]) -> Floats:
    """Values times powers of ten, without the binary dust that would make 11.76% 1176.0000000000002 bp."""
    if not powers.any():
        return values
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = values * 10.0 ** powers.astype(float)
        tidy = np.round(scaled, 11)
        return np.asarray(np.where((powers != 0) & (abs(tidy - scaled) <= 4e-16 * abs(scaled)), tidy, scaled))
