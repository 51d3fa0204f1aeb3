# From the repository's root:  docker build -f jobs/Dockerfile -t emjs-sweep:1.0.0 .
FROM python:3.11-slim

# KubeRay's probes call wget.
RUN apt-get update \
    && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY emjs_core emjs_core
COPY sweep sweep
COPY conf conf
RUN pip install --no-cache-dir --constraint constraints.txt . && useradd --create-home emjs

USER emjs
WORKDIR /home/emjs
ENV RAY_USAGE_STATS_ENABLED=0 MLFLOW_DISABLE_TELEMETRY=true
