FROM python:3.11-slim-bookworm

ENV PYTHONUNBUFFERED=1 \
    SPARSE_APCA_STORE_URL=/data/store

WORKDIR /source
COPY pyproject.toml constraints.txt hatch_build.py README.md ./
COPY core core
COPY sparse_apca sparse_apca
COPY worker worker
COPY service service
COPY examples examples
# hadolint ignore=DL3013
RUN pip install --no-cache-dir --constraint constraints.txt '.[formats]' \
    && useradd --uid 10001 --create-home apca \
    && install --directory --owner 10001 /data /data/store

USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
# It listens beyond loopback, so it needs SPARSE_APCA_API_KEYS or SPARSE_APCA_ALLOW_OPEN.
CMD ["sparse-apca", "serve", "--host", "0.0.0.0", "--data-dir", "/data"]
