"""A search as a user states it. The command, the function and a submitted job share this."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from emjs_core.support.errors import require

if TYPE_CHECKING:
    from sweep.optimize.goal import Goal
    from sweep.optimize.space import Space


class Request(NamedTuple):
    """The arguments of `emjs optimize`."""

    overrides: Sequence[str]
    maximize: Sequence[str] = ()
    minimize: Sequence[str] = ()
    require: Sequence[str] = ()
    across: Sequence[str] = ()
    budget: int | None = None
    config_dir: Path | None = None

    @property
    def options(self) -> list[str]:
        """The words that state the goal, the cases and the budget."""
        given = {
            "--maximize": self.maximize,
            "--minimize": self.minimize,
            "--require": self.require,
            "--across": self.across,
            "--budget": [] if self.budget is None else [str(self.budget)],
        }
        return [word for name, texts in given.items() for text in texts for word in (name, text)]

    @property
    def command(self) -> list[str]:
        """The command that runs or resumes it."""
        folder = ["--config-dir", str(self.config_dir)] if self.config_dir else []
        return ["emjs", "optimize", *self.overrides, *self.options, *folder]

    def parsed(self) -> tuple["Space", "Goal"]:
        """Return where to search, and for what."""
        from sweep.analysis.measures.names import checked_declarations
        from sweep.analysis.measures.own import own_measures
        from sweep.optimize.goal import parse_goal
        from sweep.optimize.space import Space
        from sweep.plan.measures import find_measures

        counts = self.budget is None or (type(self.budget) is int and self.budget > 0)
        require(counts, "--budget counts points, and should be at least 1.")
        space = Space(self.overrides, self.config_dir, self.across)
        own = own_measures(checked_declarations(find_measures(space.config.measures)))
        return space, parse_goal(self.maximize, self.minimize, self.require, space.ranges, own)

    def answer(self) -> dict[str, Any] | None:
        """Search, warn, and return the outcome as plain data, or None if interrupted."""
        from sweep.console.messages import warn
        from sweep.console.redaction import redact_all
        from sweep.optimize.search import search

        outcome = search(*self.parsed(), self.budget, self.command)
        if outcome.signal:
            return None
        for text in [*([] if outcome.best else [outcome.headline]), *outcome.warnings()]:
            warn(text)
        return dict(redact_all(outcome.facts()))
