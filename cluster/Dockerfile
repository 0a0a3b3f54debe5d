# An image for every node. From the project's root:
#   docker build -f cluster/Dockerfile -t islands:latest .
FROM python:3.12-slim

# KubeRay's health probes call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md /source/
COPY islands /source/islands
COPY algorithms /source/algorithms
COPY topologies /source/topologies
COPY cluster /source/cluster
RUN pip install --no-cache-dir /source "ray[default]==2.61.0" && rm -r /source

RUN useradd --create-home islands
USER islands
WORKDIR /home/islands
# Put your own model and run file here.
COPY --chown=islands examples .
