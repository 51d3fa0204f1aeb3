enabled: true          # false turns MLflow off
uri: null              # null is MLFLOW_TRACKING_URI if set, else SQLite in results/mlflow.db
experiment: emjs       # MLflow's experiment
per_trial: false       # also one run for each trial
