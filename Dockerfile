# docker build -t pspm-explorer . && docker run -p 8050:8050 pspm-explorer
# Any base with Python 3.11 or later and its venv module will do.
ARG BASE=python:3.13-slim

FROM ${BASE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY requirements.txt requirements-celery.txt ./
RUN python3 -m venv /opt/pspm && /opt/pspm/bin/pip install --requirement requirements-celery.txt
COPY pyproject.toml README.md LICENSE ./
COPY assets assets
COPY pages pages
COPY pspm pspm
RUN /opt/pspm/bin/pip install --no-deps .

FROM ${BASE}
COPY --from=build /opt/pspm /opt/pspm
RUN useradd --uid 10001 --no-create-home --home-dir /cache pspm && install -d -o pspm -g pspm /cache
# Compiled code depends on the processor, so it is made on the first start and not in the build.
ENV PATH=/opt/pspm/bin:$PATH \
    NUMBA_CACHE_DIR=/cache/numba \
    PSPM_CACHE_DIR=/cache \
    PSPM_HOST=0.0.0.0 \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /cache
VOLUME /cache
EXPOSE 8050
HEALTHCHECK --interval=15s --timeout=10s --start-period=180s \
    CMD ["python", "-c", "import http.client, os, sys; server = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('PSPM_PORT') or 8050)); server.request('GET', '/healthz'); sys.exit(server.getresponse().status != 200)"]
CMD ["pspm", "serve", "--no-browser"]
