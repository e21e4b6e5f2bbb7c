"""The routines of a step, built from the scheme's mathematics. A call handles one chunk: an element a lane."""
