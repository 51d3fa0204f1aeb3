"""Sizes past which input is refused, before anything large is allocated."""

MAX_JOBS = 250_000
MAX_ARRIVALS = 200_000
"""This limits the expected number. The rest of `MAX_JOBS` leaves room for random variation."""
MAX_SLOTS = 1_000_000
MAX_ACCESS_POINTS = 5_000
MAX_SERVERS = 5_000
MAX_RINGS = 64
MAX_UNITS = 100_000
MAX_WINDOWS_PER_JOB = 1_000
MAX_OPTIONS = 150_000_000
"""This limits the allocations that all jobs are expected to list, at about 70 bytes each."""
MAX_MACHINE_SLOTS = 50_000_000
MAX_DOCUMENT_BYTES = 256 * 2**20
MAX_QUANTITY = 1e12
MAX_TRIALS = 2_000_000
MAX_DRAWS = 1_000_000
MAX_TRACE_SAMPLES = 100_000_000
MAX_TRACE_BYTES = 20 * 2**30
MAX_WORKBOOK_BYTES = 256 * 2**20
"""This limits a workbook's size after unpacking."""
MAX_TRACE_FILES = 200_000
MAX_FOLDER_DEPTH = 8
MAX_XML_DEPTH = 32
MAX_CONFIG_VALUES = 100_000
MIN_WEIGHT = 1e-3
MAX_WEIGHT = 1e6
"""Weights stand in for millijoules, so they must be of a size that the tolerances allow."""
MAX_MODES = 16
"""A job has at most this many modes, its first included."""
