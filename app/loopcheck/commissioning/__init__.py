"""The installer's records: site, I/O list, calibration, checks, backups, recordings, reports."""
