"""The command line. Nothing here imports Qt until a window or a PDF is asked for."""
