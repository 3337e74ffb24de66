"""Energy, operating points, events and curves, kept in SQLite.

The daemon writes through `recorder.open_history`; anyone may read through `reader.read_history`.
The rows are in `records` and `curves`. `export` and `render` give them as CSV, JSON and text.
"""
