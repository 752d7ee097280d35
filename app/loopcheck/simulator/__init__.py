"""Modules that behave as their manuals say, faults included."""
