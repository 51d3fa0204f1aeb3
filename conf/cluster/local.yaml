address: null   # auto, HOST:PORT or ray://HOST:PORT; null starts a private Ray on loopback
workers: null   # trials at once; null is one for each CPU
