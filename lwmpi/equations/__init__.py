"""Conservation laws, one a file."""
