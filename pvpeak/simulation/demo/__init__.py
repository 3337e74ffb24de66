"""`pvpeak demo`, on a terminal and on the live page."""
