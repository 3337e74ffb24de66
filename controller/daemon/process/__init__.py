"""The daemon as a Linux process: signals, logs and systemd."""
