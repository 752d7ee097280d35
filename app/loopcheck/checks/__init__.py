"""The loop check: proving that each wire ends at the channel that its tag says."""
