"""The `emjs` command. Each command imports what it needs when it runs, so start-up is quick."""
