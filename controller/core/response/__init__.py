"""Learns how the instrument's readings trail its set points, and hands on only those that answer them.

In constant-voltage mode the light cannot move the voltage. So the volts show how much of a reading still
belongs to earlier set points, and the amps, which pass through the same meter, are as old.
"""
