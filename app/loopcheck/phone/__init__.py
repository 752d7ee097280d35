"""The running loop check in a phone's browser. It is a front, and decides nothing."""
