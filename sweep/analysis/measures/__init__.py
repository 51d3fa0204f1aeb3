"""The catalogue of measures, and the frame of observations that they are computed on."""
