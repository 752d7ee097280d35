"""The view of the whole site: its overview, its points and its loop check."""
