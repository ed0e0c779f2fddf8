"""Many problems, or many starts, on many workers."""
