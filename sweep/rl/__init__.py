"""The Gymnasium environment. Importing this package registers it."""

import gymnasium

ID = "emjs/Offloading-v0"
if ID not in gymnasium.registry:
    gymnasium.register(ID, entry_point="sweep.rl.environment:OffloadingEnv")
