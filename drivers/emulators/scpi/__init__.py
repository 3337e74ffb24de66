"""One load of each SCPI family, with the quirks that owners and manuals report."""
