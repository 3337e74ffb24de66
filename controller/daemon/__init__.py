"""The loop that joins the core to a driver, and what keeps it running as a service."""
