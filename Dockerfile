# An image for the scheduler and the workers of docs/clusters.md's Kubernetes example.
FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /src/
COPY core /src/core
COPY grids /src/grids
COPY store /src/store
COPY sweep /src/sweep
RUN pip install --no-cache-dir "/src[s3]"

# dask-kubernetes starts the scheduler as dask-scheduler, a command that distributed has dropped.
RUN printf '#!/bin/sh\nexec dask scheduler "$@"\n' > /usr/local/bin/dask-scheduler \
    && chmod +x /usr/local/bin/dask-scheduler

ENV NUMBA_CACHE_DIR=/tmp/numba
USER 65534
WORKDIR /tmp
