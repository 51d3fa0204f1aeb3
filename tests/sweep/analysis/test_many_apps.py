import pandas as pd

from tests.support.trials import swept_here


def test_hundreds_of_applications_make_pandas_warn_of_nothing(tmp_path, recwarn):
    lines = ["app,hardware,units,processing_ms,deadline_ms,input_mb,output_mb,local_ms,local_w"]
    lines += [f"app{number},gpu,2,10,70,0.3,0.02,60,4" for number in range(300)]
    (tmp_path / "profile.csv").write_text("\n".join(lines))
    words = "workload.jobs=400", "algorithms=[lbs]", "jobsets=1", "lp.bound=false"
    sweep = swept_here(tmp_path / "out", f"scenario.profile={tmp_path}/profile.csv", *words)
    assert len(sweep.summary()) == 1
    assert not [each for each in recwarn if each.category is pd.errors.PerformanceWarning]
