"""Looking for mistakes in a case before it runs, on symbols and on a sample of its first states."""
