"""Operators that are never made dense: Pauli sums, sparse matrices, kets and low-rank operators."""
