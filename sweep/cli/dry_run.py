"""What a sweep would do, without doing it."""

from sweep.console.formats import show
from sweep.console.redaction import redact
from sweep.plan.backlog import Backlog
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.run.driver import surveyed
from sweep.store.folder.folder import Folder

VALUES_LISTED = 12


def print_dry_run(inputs: Inputs) -> None:
    """Print the plan, and how it meets what its folder holds."""
    plan = inputs.plan
    _print_plan(plan)
    folder = Folder(plan.output)
    try:
        manifest, survey = surveyed(inputs, folder)
    except OSError as error:
        return print(redact(f"the folder cannot be read from here: {error}"))
    if not manifest["commands"]:
        return print("holds: nothing yet, so all of it would be computed")
    backlog = Backlog(plan, survey.stored)
    held = survey.held
    outside = f"; {backlog.outside} of its trials are outside this plan" if backlog.outside else ""
    runs = f"{held['results']} runs{_and(held['executions'])}"
    print(f"holds: {held['trials']} trials, {runs}{outside}")
    print(
        f"would compute: {backlog.runs} runs{_and(backlog.executions)} in {backlog.trials} trials"
    )
    aside = [f"{count} stale results of {name}" for name, count in survey.stale.items()]
    if lost := held["executions"] - survey.stored.executions:
        aside.append(f"{lost} executions of runs that do not stay")
    aside += [f"the segment in which {finding}" for finding in survey.damaged.values()]
    print(f"would set aside: {'; '.join(aside) or 'nothing'}")


def _and(executions: int) -> str:
    """Return the words that add executions to a count of runs, if there are any."""
    return f" and {executions} executions" if executions else ""


def _print_plan(plan: Plan) -> None:
    runs = sum(count for each in plan.points for count in each.jobsets.values())
    draws = sum(sum(plan.draws(t).values()) for t, _ in plan.trials()) if plan.settings else 0
    print(f"{plan.size} trials at {len(plan.points)} points, {runs} algorithm runs{_and(draws)}")
    for key, values in plan.grid.axes.items():
        shown = [show(value) for value in values]
        if len(shown) > VALUES_LISTED:
            shown = [*shown[:3], "...", f"{shown[-1]} ({len(shown)} values)"]
        print(f"axis {key}: {', '.join(shown)}")
    for keys in plan.grid.paired:
        print(f"paired: {', '.join(keys)}")
    print(f"algorithms: {', '.join(dict.fromkeys(v.source.name for v in plan.variants))}")
    if plan.measures:
        print(f"measures: {', '.join(each.source.name for each in plan.measures)}")
    print(f"output: {redact(plan.output)}")
