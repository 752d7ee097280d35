"""A live module: identify, poll, write and read back, device settings, search."""
