"""How frames move: dialled, accepted or serial; matching, timeouts, reconnection."""
