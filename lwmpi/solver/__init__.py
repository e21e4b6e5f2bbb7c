"""One rank's block: its storage and the compiled sweeps over it."""
