"""Readers and writers. Readers work on bytes, tell formats by content, and never run what they read."""
