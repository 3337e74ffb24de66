"""The benchmarks: trials, scenes and the peers that pvpeak is measured against."""
