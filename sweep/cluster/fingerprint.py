"""Makes a submitted job run the plan that was checked where it was submitted, or nothing."""

import json
import os
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from emjs_core.support.errors import require
from sweep.console.redaction import redact_all
from sweep.plan.identity import digest
from sweep.plan.trials import Plan

SUBMITTED_PLAN = "EMJS_SUBMITTED_PLAN"


def fingerprint(plan: Plan, replaced: Mapping[str, str]) -> dict[str, str]:
    """Return a hash of each part of the plan, with the keys in `replaced` set. Secrets stay out."""
    hashes: dict[str, str] = defaultdict(str)
    for config in plan.grid.configs:
        sections: dict[str, Any] = config.model_dump(mode="json") | {"output": plan.output}
        for key, value in replaced.items():
            section, _, name = key.partition(".")
            sections[section] = sections[section] | {name: value} if name else value
        for section, settings in redact_all(sections).items():
            hashes[section] = digest([hashes[section], settings])
    hashes["the input files"] = digest(sorted((plan.file_hashes | plan.hardware_hashes).values()))
    hashes["the algorithms' files"] = digest(sorted({each.version for each in plan.plugins}))
    return hashes


def is_submitted_job() -> bool:
    """Return whether `emjs submit` started this. It has then announced the inputs already."""
    return SUBMITTED_PLAN in os.environ


def require_submitted_plan(plan: Plan) -> None:
    """In a submitted job, refuse a plan other than the submitted one."""
    if submitted := os.environ.get(SUBMITTED_PLAN):
        here = fingerprint(plan, {})
        differing = [part for part, sent in json.loads(submitted).items() if here.get(part) != sent]
        require(
            not differing,
            f"the cluster's plan differs from the submitted one in {', '.join(differing)}, so "
            "nothing was run. Give each ${oc.env:...} the same value on both sides, or set the key "
            "on the command line. Installed algorithms must be the same too.",
        )
