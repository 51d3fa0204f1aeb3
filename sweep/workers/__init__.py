"""What runs on a cluster's nodes."""
