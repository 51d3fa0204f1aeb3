"""Reads an MLflow store."""


def runs_in(uri):
    """Return a client, the parent runs, and the runs nested in others."""
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    runs = client.search_runs([client.get_experiment_by_name("emjs").experiment_id])
    nested = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
    return client, [run for run in runs if "mlflow.parentRunId" not in run.data.tags], nested
