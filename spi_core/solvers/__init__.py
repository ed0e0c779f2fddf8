"""Searches over product states. Every value found here is a lower bound on g_max."""
