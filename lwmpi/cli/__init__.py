"""The `lwmpi` command: its arguments, progress and messages. Heavy imports wait until a command runs."""
