"""How many trials go into one Ray task, and for how long it takes on more."""

SHORTEST_S, LONGEST_S = 1.5, 6.0
"""A task returns after such a time, so that little finished work is ever at risk."""
TASKS_PER_S = 200
"""Each task costs the driver about a millisecond, so a large cluster gets longer ones."""
FILL = 0.6
"""On average, a task's trials should need this share of its time."""
MOST_TRIALS = 500
GROWTH = 8
"""A batch is at most this many times as large as the one before it."""
DECAY = 0.8
"""Each task that returns multiplies the weight of the earlier ones by this."""


class Batching:
    """Follows the time that trials have lately taken.

    Attributes
    ----------
    size, seconds
        The trials of the next task, and after how long it leaves the rest.
    """

    def __init__(self) -> None:
        self.size = 1
        self.seconds = SHORTEST_S
        self._trials = self._spent_s = 0.0

    def fit(self, workers: int) -> None:
        """Suit the tasks' length to the cluster."""
        self.seconds = min(max(workers / TASKS_PER_S, SHORTEST_S), LONGEST_S)

    def observe(self, trials: int, spent_s: float) -> None:
        """Take note of a task that has returned."""
        self._trials = DECAY * self._trials + trials
        self._spent_s = DECAY * self._spent_s + spent_s
        wanted = FILL * self.seconds * self._trials / max(self._spent_s, 1e-6)
        self.size = max(1, round(min(wanted, GROWTH * self.size, MOST_TRIALS)))
