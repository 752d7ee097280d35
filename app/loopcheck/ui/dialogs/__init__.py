"""Dialogs. None is run with exec(), which would stall every other task."""
