import numpy as np
import pytest

from emjs_core import Jobset, check
from emjs_core.drawing.time_span import Span
from emjs_core.drawing.timeline import LINE_INCHES
from sweep.report.figures.drawing import draw_jobset
from tests.support.jobsets import job, street_document


@pytest.mark.parametrize(("servers", "named"), [(2, 2), (200, 200), (1000, 250)])
def test_a_timeline_names_only_as_many_machines_as_have_room(servers, named):
    document = street_document(job("a"))
    document["servers"] += [document["servers"][0] | {"id": f"s{n}"} for n in range(servers - 2)]
    jobset = Jobset.model_validate(document)
    figure = draw_jobset(jobset, check(jobset, ()), None, "", Span(1, 12))
    [axes] = figure.axes
    ticks = axes.get_yticks()
    assert len(ticks) == named
    assert np.diff(ticks).min() / axes.get_ylim()[0] * figure.get_figheight() >= LINE_INCHES
