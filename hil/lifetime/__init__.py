"""A simulated fleet, flown from new parts to their retirement through the real chain."""
