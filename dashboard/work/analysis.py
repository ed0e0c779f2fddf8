"""The verdict on one problem."""
