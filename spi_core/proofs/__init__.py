"""Upper bounds on g_max, the certificates that carry them, and the checker that trusts no solver."""
