"""The command that writes one jobset."""

import sys

from sweep.cli.options import ConfigDir, Output, Overrides


def generate(output: Output, overrides: Overrides = None, config_dir: ConfigDir = None) -> None:
    """Write one jobset: the first trial's of a sweep with these settings.

    \b
    For example:
      emjs generate workload.jobs=80 -o jobset.json
    """
    from sweep.api import generate as generate_one

    jobset = generate_one(*overrides or (), config_dir=config_dir)
    jobset.save(output)
    print(f"{output}: {jobset}", file=sys.stderr)
