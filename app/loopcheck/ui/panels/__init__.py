"""The Test and Configure panels, generated from a profile."""
