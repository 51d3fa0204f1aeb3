"""A sweep's folder: its manifest and its Parquet tables."""
