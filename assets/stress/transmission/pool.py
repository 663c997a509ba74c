"""The safe bond: the regime model is refitted to the pool's shifted quotes, with the state held."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hazardline.assets.engine import Output, Run
from hazardline.assets.stress.tranches.safe_bond import SafeBond, read_history
from hazardline.assets.stress.transmission.settings import TransmissionSettings
from hazardline.assets.stress.transmission.shocks import Shock, dated_note
from hazardline.warehouse.tables.transmission import SAFE_BOND, TRANSMISSION

_ESB = "esb"


def _shocked(label: str, shock: Shock, bond: SafeBond, newest: datetime.date | None) -> Output:
    day, shifts = pd.Timestamp(bond.date).date(), np.array([shock.shift_bp(name) for name in bond.names])
    if unknown := [name for name, shift in zip(bond.names, shifts, strict=True) if np.isnan(shift)]:
        return shock.skip(label, f"needs the replayed move of {', '.join(unknown)}, or a spread_bp instead")
    spreads = bond.spreads + shifts[:, None] / 1e4
    if spent := [name for name, own in zip(bond.names, spreads, strict=True) if (own <= 0).any()]:
        return shock.skip(label, f"it takes spreads of {', '.join(spent)} on {day} to zero or below")
    before = bond.senior_expected_loss({})
    after = bond.senior_expected_loss(dict(zip(bond.names, shifts.tolist(), strict=True)))
    status = replace(bond, spreads=spreads).valuation().status
    labels = {
        "link": SAFE_BOND,
        "entity": [f"{_ESB} {attachment}" for attachment in bond.settings.attachments],
        "model": "regimes",
        "horizon_years": bond.settings.maturity_years,
        "measure": "risk_neutral",
        "date": day,
        "shock_bp": float(bond.weights @ shifts),
        "std_error": after.std_error,
        "attachment": bond.settings.attachments,
        "note": "; ".join(dated_note(day, newest) + ([] if status == "ok" else [status])) or None,
    }
    return shock.rows(labels, "expected_loss", before.value, after.value)


def shock_safe_bond(
    run: Run, shocks: Sequence[Shock], newest: datetime.date | None, settings: TransmissionSettings
) -> None:
    history = read_history(run)
    if isinstance(history, str):
        run.skip(TRANSMISSION, _ESB, f"the safe bond {history}")
    elif bonds := [bond for bond in history if bond.date <= np.datetime64(settings.last_day)]:
        run.map(_shocked, ((_ESB, shock) for shock in shocks), bond=bonds[-1], newest=newest)
    else:
        run.skip(TRANSMISSION, _ESB, f"the safe bond needs quotes for the whole pool by {settings.date}")
