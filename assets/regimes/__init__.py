"""The regime model of the sovereign pool."""
