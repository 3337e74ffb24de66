"""The controller on the mock, in simulated time: `simulate`, `demo` and `layouts`."""
