"""A saved state as arrays: loading, sampling and remapping."""
