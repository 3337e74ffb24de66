"""The SQLite file: its formats, how it is opened, and how rows go in and out."""
