"""The state machine, trackers, searches, detectors and limits. No I/O, no clock, no threads."""
