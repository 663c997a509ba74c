"""Files, public services and the demo market, as tidy rows. Internal."""
