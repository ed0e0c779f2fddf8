"""Verdicts on states: witnesses, separable decompositions and noise thresholds."""
