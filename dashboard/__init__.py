"""The Witness Lab dashboard and command line."""
