"""`python -m sweep` is the `emjs` command."""

from sweep.cli.main import main

main()
