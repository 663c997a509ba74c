"""The stress schema."""
