"""A shock to sovereign spreads, sent through curves, banks, the safe bond and loans: one module a link."""
