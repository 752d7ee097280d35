"""The record of an installation: its modules, tags and attempts, and the files that keep it."""
