"""One name's quotes, as the daily fit and the filters take them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hazardline.models.errors import ModelError
from hazardline.models.intensity.pricing import discounts_for, loss_bp_for
from hazardline.models.kernel import Floats
from hazardline.models.quarters import (
    rising_quarters,
)


@dataclass(frozen=True)
class SpreadHistory:
    """Par spreads by day and tenor, oldest day first. Build one with `SpreadHistory.of`."""

    tenors: Floats
    spreads_bp: Floats
    discount_factors: Floats
    loss_bp: Floats
    widths_bp: Floats

    def __post_init__(self) -> None:
        # The kernels check no index.
        by_tenor = {values.shape for values in (self.spreads_bp, self.loss_bp, self.widths_bp)}
        by_date = (self.days, rising_quarters(self.tenors)[-1])
        if by_tenor != {(self.days, len(self.tenors))} or self.discount_factors.shape != by_date:
            raise ModelError("the arrays of the history do not line up: build it with SpreadHistory.of")

    @classmethod
    def of(
        cls,
        tenors: ArrayLike,
        spreads_bp: ArrayLike,
        discount_factors: ArrayLike,
        recovery: ArrayLike = 0.4,
        widths_bp: ArrayLike = np.nan,
    ) -> "SpreadHistory":
        """Check and align the inputs. NaN marks a missing spread or width.

        Tenors are years, in whole quarters. Discount factors are at `premium_times(tenors)`: one row, or one for
        each day. Recovery and the widths (ask less bid) are anything that broadcasts to the spreads.
        """
        years = rising_quarters(tenors) / 4
        spreads = np.array(spreads_bp, dtype=np.float64, ndmin=2, order="C")
        if spreads.shape[1:] != years.shape or np.isinf(spreads).any():
            raise ModelError(f"spreads must be finite, with a column for each of the {len(years)} tenors")
        discounts = discounts_for(years, discount_factors)
        widths = _aligned("bid-ask widths", widths_bp, spreads.shape)
        if (widths < 0).any() or np.isinf(widths).any():
            raise ModelError("a bid-ask width must be finite and not negative")
        return cls(
            tenors=years,
            spreads_bp=spreads,
            discount_factors=_aligned("discount factors", discounts, (len(spreads), discounts.shape[-1])),
            loss_bp=_aligned("recoveries", loss_bp_for(recovery), spreads.shape),
            widths_bp=np.where(np.isnan(spreads), np.nan, widths),
        )

    @property
    def days(self) -> int:
        return len(self.spreads_bp)

    def on(self, day: int) -> "SpreadHistory":
        """The history of that one day."""
        by_day = (self.spreads_bp, self.discount_factors, self.loss_bp, self.widths_bp)
        return SpreadHistory(self.tenors, *(values[day : day + 1] for values in by_day))


def _aligned(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        return np.array(np.broadcast_to(values, shape), dtype=np.float64, order="C")
    except ValueError:
        raise ModelError(f"the {name} have shape {np.shape(values)}, which does not fit {shape}") from None
