"""The mock array behind a real wire. Written from the makers' protocols, and never from the profiles."""
