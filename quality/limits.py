"""The thresholds and defaults of cleaning."""

from pydantic import BaseModel, Field


class Limits(BaseModel):
    currency: str | None = Field(
        None,
        pattern="^[A-Z]{3}$",
        description="Currency of quotes and entities that name none. Unset, it is that of the rate curves if "
        "they all share one.",
    )
    senior_recovery: float = Field(
        0.40, ge=0, lt=1, description="Recovery of senior CDS where neither quote nor entity gives one."
    )
    subordinated_recovery: float = Field(0.20, ge=0, lt=1, description="The same for subordinated CDS.")
    max_spread_bp: float = Field(100_000, gt=0, description="A CDS spread above this goes to quarantine.")
    max_price: float = Field(500, gt=0, description="A bond price above this goes to quarantine.")
    min_rate_pct: float = Field(-10, description="A rate or yield below this goes to quarantine.")
    max_rate_pct: float = Field(500, description="A rate or yield above this goes to quarantine.")
    stale_quotes: int = Field(10, ge=2, description="This many equal quotes in a row are flagged as stale.")
    jump_ratio: float = Field(
        2.0, gt=1, description="A CDS spread that moves by this factor, and by over 10 bp, is flagged."
    )
    jump_rate_pct: float = Field(1.0, gt=0, description="A rate or yield that moves this far is flagged.")
    jump_price: float = Field(10.0, gt=0, description="A bond price that moves this far is flagged.")
    silent_days: int = Field(
        10, ge=1, description="Warn when a name's quotes end this many days before the latest of their input."
    )
    trusted_units: tuple[str, ...] = Field(
        (), description="Files, by name or pattern, whose numbers are right though they look wrongly scaled."
    )
