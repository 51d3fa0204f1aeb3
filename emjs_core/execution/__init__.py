"""The package plays a schedule on what really happens, or on draws of noise."""
