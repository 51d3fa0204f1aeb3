enabled: true   # false in the preset none, which runs trials in the driver's own process
address: null   # auto, HOST:PORT or ray://HOST:PORT; null starts a private Ray on loopback
workers: null   # trials at once; null is one for each CPU
