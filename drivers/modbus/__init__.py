"""Loads, chargers and converters that speak Modbus."""
