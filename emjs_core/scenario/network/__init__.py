"""The city: its sites, servers and backhaul, and the devices that they cover."""
