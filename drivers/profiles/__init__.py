"""What differs between instruments, as data: the built-in profiles and how one is read."""
