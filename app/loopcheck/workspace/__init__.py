"""An installer's work in progress: the application without its window or its command line."""
