"""Calibrating an analog input against a reference, with a way back."""
