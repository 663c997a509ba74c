"""The ISDA standard model for credit default swaps: what Markit and Bloomberg calculate."""

from hazardline.models.isda.dates import ContractDates, contract_dates
from hazardline.models.isda.discount import DiscountCurve, standard_discount_curve
from hazardline.models.isda.pricing import Valuation, price, price_curve

__all__ = [
    "ContractDates",
    "DiscountCurve",
    "Valuation",
    "contract_dates",
    "price",
    "price_curve",
    "standard_discount_curve",
]
