"""`pvpeak commission`: a short test that measures the instrument on the array."""
