"""The `lwmpi` command: its arguments and messages. Heavy imports wait until a command runs."""
