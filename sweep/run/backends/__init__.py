"""Where trials run: on Ray, or in the driver's own process."""
