"""The command that prints the JSON Schema of a kind of file."""

import json
from typing import Annotated, Literal

import typer


def schema(kind: Annotated[Literal["jobset", "schedule"], typer.Argument()]) -> None:
    """Print the JSON Schema of jobset or schedule files.

    \b
    For example:
      emjs schema jobset
    """
    from emjs_core.model.jobset import Jobset
    from emjs_core.model.schedule import ScheduleFile

    document = (Jobset if kind == "jobset" else ScheduleFile).model_json_schema()
    document["required"] = sorted({"format", "version", *document["required"]})
    print(
        json.dumps(
            {"$schema": "https://json-schema.org/draft/2020-12/schema", **document}, indent=1
        )
    )
