"""`pvpeak install-service`: the files that systemd and udev need, and the service's user and store."""
