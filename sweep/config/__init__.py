"""From overrides to validated configs."""
