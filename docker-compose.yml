x-app: &app
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: ${SPARSE_APCA_DRAIN_SECONDS:-60}s10s # the drain, and ten seconds more
  env_file:
    - path: .env # any SPARSE_APCA_* setting, such as SPARSE_APCA_API_KEYS
      required: false
  environment: # these outrank env_file, so each is only a default
    SPARSE_APCA_REDIS_URL: ${SPARSE_APCA_REDIS_URL:-redis://redis:6379/0}
    SPARSE_APCA_STORE_URL: ${SPARSE_APCA_STORE_URL:-/data/store}
    SPARSE_APCA_ALLOW_OPEN: ${SPARSE_APCA_ALLOW_OPEN:-true} # safe only while the port is published on loopback
    SPARSE_APCA_ALLOWED_HOSTS: ${SPARSE_APCA_ALLOWED_HOSTS:-api}
    SPARSE_APCA_DRAIN_SECONDS: ${SPARSE_APCA_DRAIN_SECONDS:-60}
  volumes:
    - store:/data
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *app
    command: ["sparse-apca", "api", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"

  worker: # more of them: docker compose up --scale worker=4
    <<: *app
    command: ["sparse-apca", "worker"]
    deploy:
      replicas: 2
    healthcheck:
      disable: true # a worker has no port; the API's /readyz reports on the workers

  redis:
    image: redis:8.8-alpine # not Valkey, which cannot open a volume that Redis 7.4 wrote
    restart: unless-stopped
    command: ["redis-server", "--appendonly", "yes", "--appendfsync", "always"]
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 2s
      retries: 30

volumes:
  store:
  redis:
