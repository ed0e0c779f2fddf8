"""The same problem over other sets of vectors: Schmidt numbers, identical particles and positive maps."""
