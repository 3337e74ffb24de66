"""What the daemon makes of its irradiance and temperature sensors. None of it steers the array."""
