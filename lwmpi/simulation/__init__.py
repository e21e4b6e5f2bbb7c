"""One run: its set-up, its loop over batches of steps, what it saves, and its result."""
