"""pvpeak against its peers, on the same scenes."""
