"""Reproductions of the papers. Each module has a `reproduce` that computes its figures when called."""
