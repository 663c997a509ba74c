"""Figures and the HTML report, drawn from a warehouse alone. Internal."""
