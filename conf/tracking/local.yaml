enabled: true             # With false, as in `tracking=none`, nothing is sent to MLflow.
uri: null                 # MLflow's address. With null, it is `MLFLOW_TRACKING_URI` if that is set, and otherwise the file `results/mlflow.db`.
experiment: emjs          # The name of the experiment in MLflow.
per_trial: false          # With true, MLflow also gets a run for each trial.
