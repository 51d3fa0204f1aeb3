"""A trace says where each device is, and when. These modules read one and repair its faults.

Begin at `trace_formats.read_trace`. The docstring of `emjs_core.reading` gives the steps.
"""
