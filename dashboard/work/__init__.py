"""The computations behind the pages. They run in worker processes, and import nothing of Panel."""
