"""What one portfolio's task is given."""

from collections.abc import Mapping
from dataclasses import dataclass

from hazardline.assets.stress.satellite.drivers import Driver, Economy
from hazardline.assets.stress.satellite.quarters import Observed
from hazardline.assets.stress.satellite.settings import PortfolioOptions
from hazardline.models.kernel import Floats, Ints
from hazardline.models.satellite import compound_quarters
from hazardline.models.satellite.series import YEAR, first_given


@dataclass(frozen=True)
class DefaultRates:
    """As decimals: the rates given for a year, and those given for a quarter."""

    of_years: Observed
    of_quarters: Observed

    @property
    def covered(self) -> set[int]:
        return self.of_years.covered | self.of_quarters.covered

    def on(self, quarters: Ints) -> Floats:
        quarterly, typical = self.of_quarters.on(quarters)
        return first_given(
            *self.of_years.on(quarters), compound_quarters(quarterly), 1 - (1 - typical) ** YEAR
        )


@dataclass(frozen=True)
class Portfolio:
    """All that one portfolio's results depend on, besides the section's settings."""

    options: PortfolioOptions
    rates: DefaultRates
    proxy: DefaultRates | None
    drivers: tuple[Driver, ...]
    history: Economy
    scenarios: Mapping[str, Economy]
