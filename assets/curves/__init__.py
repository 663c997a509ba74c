"""The curves schema."""
