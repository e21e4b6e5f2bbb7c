"""The numerical method, as mathematics on symbols."""
