"""The drawings of a report, and of `emjs show` and `emjs inspect`."""
