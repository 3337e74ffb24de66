"""One scenario in simulated time, for `pvpeak simulate`."""
