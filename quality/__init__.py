"""Rules for input rows, and checks on results. Internal."""
