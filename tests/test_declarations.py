"""A job's fields and an execution's settings are declared once, and no list is left behind."""

import pickle
import re

import pytest

from emjs_core import InputError, Job, load_jobset
from emjs_core.algorithms.margins import Margin, with_margin
from emjs_core.execution.faults import DrawnFaults
from emjs_core.execution.noise import Noise
from emjs_core.model.job import IDENTIFYING_LABELS, LABELS, NUMBERS
from emjs_core.model.job_table import rows_of
from emjs_core.model.jobset import with_table
from emjs_core.model.objective import with_objective
from sweep.config.composition import PACKAGED
from sweep.config.grid import expand
from sweep.config.schema import ExecutionConfig
from sweep.plan.identity import jobset_digest
from sweep.plan.setting import FIELDS, NEEDS
from sweep.plan.trials import Plan
from sweep.store.tables.schema import DRAW_TABLES, SCHEMAS
from tests.support.jobsets import job, street
from tools.manual import described_keys

OTHER_TEXTS = {"start": "ready", "down_sets": "every", "factors": "a.csv", "faults": "a.csv"}
OTHER_VALUES = {"tags": {"tier": 1}, "modes": [{"name": "small"}]}


def changed(name):
    """Return a jobset in which one field of its job differs from the plain one's."""
    value = getattr(Job(**job("a")), name)
    if name in OTHER_VALUES:
        return street(job("a", **{name: OTHER_VALUES[name]}))
    is_text = re.search(r"\bstr\b", str(Job.model_fields[name].annotation))
    return street(job("a", **{name: "other" if is_text else (value or 0) + 1}))


@pytest.mark.parametrize("name", [*NUMBERS, *LABELS])
def test_each_field_of_a_job_is_in_its_table_file_and_hash(name, tmp_path):
    jobset = changed(name)
    value = getattr(jobset.jobs[0], name)
    table = pickle.loads(pickle.dumps(with_table(jobset)))
    assert getattr(table.jobs[0], name) == getattr(rows_of(table.jobs)[0], name) == value
    jobset.save(tmp_path / "jobset.json")
    assert load_jobset(tmp_path / "jobset.json") == jobset
    assert (jobset_digest(jobset) != jobset_digest(street(job("a")))) == (name != "weight")


@pytest.mark.parametrize("name", LABELS)
def test_each_label_survives_a_margin_and_an_objective(name):
    jobset = changed(name)
    copy = with_margin(with_objective(jobset, "jobs"), Margin(stretch=0.1))
    assert copy.jobs[0].model_dump()[name] == jobset.jobs[0].model_dump()[name]
    assert (name in SCHEMAS["jobs"].names) == (name in IDENTIFYING_LABELS and name != "modes")


def test_the_presets_describe_every_key_of_an_execution_with_its_default():
    described = {key for key, _, _ in described_keys(PACKAGED / "execution/noisy.yaml")}
    assert described == set(ExecutionConfig.model_fields)
    [config] = expand(["execution=noisy"], axes=False).configs
    assert config.execution.model_dump(exclude_defaults=True).keys() == {
        "processing_cv",
        "transfer_cv",
    }
    assert {*Noise.model_fields, *DrawnFaults.model_fields} < set(FIELDS)


@pytest.mark.parametrize("key", FIELDS)
def test_each_execution_setting_is_an_axis_and_a_column(key, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").touch()
    default = FIELDS[key].default
    other = OTHER_TEXTS.get(key) or (default or 0) + 1
    words = ["algorithms=[lbs]", "execution=noisy"]
    words += [f"execution.{key}={'null' if default is None else default},{other}"]
    if key in NEEDS:
        with pytest.raises(InputError, match=f"execution.{key} has no effect"):
            Plan(expand(words))
        words.append(f"execution.{NEEDS[key].any_of[0]}=1")
    settings = Plan(expand(words)).settings
    assert [getattr(each, key) for each in settings] == [default, other]
    assert all(key in SCHEMAS[table].names for table in DRAW_TABLES)
