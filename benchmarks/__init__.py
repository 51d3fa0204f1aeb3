"""Speed and memory are measured as ratios within one run. `make bench` runs them."""
