import json
from pathlib import Path

import jsonschema
import pytest

from tests.support.command import emjs_here

pytestmark = pytest.mark.usefixtures("in_a_folder_with_a_jobset")


def test_the_schemas_accept_what_is_written_and_refuse_a_misspelt_key(capsys):
    emjs_here("generate", "workload.jobs=5", "-o", "jobset.json", capsys=capsys)
    emjs_here("solve", "jobset.json", "-a", "lbs", "-o", "schedule.json", capsys=capsys)
    for kind in ("jobset", "schedule"):
        schema = json.loads(emjs_here("schema", kind, capsys=capsys)[1])
        document = json.loads(Path(f"{kind}.json").read_text())
        jsonschema.validate(document, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(document | {"job": []}, schema)
