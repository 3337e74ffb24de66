"""The memory, processor time and disk that the whole daemon takes."""
