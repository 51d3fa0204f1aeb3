"""Fill in the columns of profile.csv that cannot be measured. These values are invented."""

import pandas as pd

FACTS = pd.DataFrame(
    [("embed_query", 0.8, 150, 0.001, 0.002, 4), ("embed_passage", 0.2, 400, 0.002, 0.002, 4)],
    columns=["app", "share", "deadline_ms", "input_mb", "output_mb", "local_w"],
).set_index("app")

profile = pd.read_csv("profile.csv")
for column in FACTS:
    profile[column] = profile["app"].map(FACTS[column])
profile.to_csv("profile.csv", index=False)
