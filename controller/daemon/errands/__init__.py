"""Commands that go through the daemon while it runs, and to the instrument itself while it does not."""
