"""Planting the bad rows that `truth` lists."""

import pandas as pd

from hazardline.sources.demo import truth


def with_faults(dataset: str, rows: pd.DataFrame) -> pd.DataFrame:
    for fault in (*truth.QUARANTINED, *truth.FLAGGED):
        if fault.dataset == dataset:
            rows = _plant(fault, rows.copy())
    return rows


def _plant(fault: truth.BadRow, rows: pd.DataFrame) -> pd.DataFrame:
    day = pd.Timestamp(fault.day)
    # A mistyped code is a copy of the first entity's row.
    subject = rows["entity"].iloc[0] if fault.rule == "unknown_entity" else fault.subject
    series = (
        rows["bond"] == subject
        if fault.tenor is None
        else (rows["entity"] == subject) & (rows["tenor"] == fault.tenor)
    )
    onwards = rows.index[series & (rows["date"] >= day)]
    first = onwards[:1]
    added = rows.iloc[:0]
    match fault.rule:
        case "unknown_entity":
            added = rows.loc[first].assign(entity=fault.subject)
        case "weekend":
            added = rows.loc[first].assign(date=day)
        case "conflicting_duplicate":
            added = rows.loc[first].assign(spread_bp=(rows["spread_bp"] + 25).round(2))
        case "spread_not_positive":
            rows.loc[first, "spread_bp"] = 0.0
        case "bid_above_ask":
            rows.loc[first, ["bid_bp", "ask_bp"]] = rows.loc[first, ["ask_bp", "bid_bp"]].to_numpy()
        case "absurd_price":
            rows.loc[first, "clean_price"] = (100 * rows["clean_price"]).round(1)
        case "stale":
            rows.loc[onwards[: truth.STALE_RUN_QUOTES], "spread_bp"] = rows["spread_bp"][first[0]]
        case "jump":
            rows.loc[first, "spread_bp"] = (2.3 * rows["spread_bp"]).round(2)
    return pd.concat([rows, added], ignore_index=True)
