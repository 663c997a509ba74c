"""The joint schema."""
