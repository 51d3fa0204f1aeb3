"""The package compiles kernels, and gives them vector instructions."""
