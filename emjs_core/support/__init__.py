"""What every layer uses: errors, limits, validation, files and the clock."""
