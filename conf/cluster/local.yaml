enabled: true             # With false, as in `cluster=none`, trials run in the command's own process, without Ray.
address: null             # The Ray cluster to join: `auto`, `HOST:PORT` or `ray://HOST:PORT`. With null, a private one starts on this machine.
workers: null             # How many trials run at once. With null, there is one for each CPU.
