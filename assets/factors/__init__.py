"""The factors schema: each sovereign's bond spread, its CDS over that, and its banks' CDS over either."""
