"""The daemon's instrument: its connection, its lock and its ratings."""
