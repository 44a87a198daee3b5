# docker build -t pspm-explorer . && docker run -p 8050:8050 pspm-explorer
# Any base with Python 3.11 to 3.15 and its venv module will do.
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
# A host may choose another user id, so any may make its own folders in /cache, as in /tmp.
RUN useradd --uid 10001 --no-create-home --home-dir /cache pspm && install -d -m 1777 /cache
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
    CMD ["python", "-c", "import http.client, os, sys; server = http.client.HTTPConnection('127.0.0.1', next(int(port) for port in (os.getenv('PSPM_PORT', ''), os.getenv('PORT', ''), '8050') if port.strip().isdecimal())); server.request('GET', '/healthz'); sys.exit(server.getresponse().status != 200)"]
CMD ["pspm", "serve", "--no-browser"]
