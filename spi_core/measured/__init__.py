"""Measured data: what was observed, and what it shows at a stated confidence."""
