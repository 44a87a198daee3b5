# The dashboard, two workers and Redis: docker compose up --build
# More workers: docker compose up --scale worker=4
x-pspm: &pspm
  build: .
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

services:
  web:
    <<: *pspm
    environment:
      PSPM_REDIS_URL: redis://redis:6379/0
    ports: ["8050:8050"]
    stop_grace_period: 25s # the requests under way get 20
    volumes: ["web-cache:/cache"]

  worker:
    <<: *pspm
    command: [pspm, worker]
    environment:
      PSPM_REDIS_URL: redis://redis:6379/0
      PSPM_JOBS: "1"
    healthcheck:
      disable: true # the image's check is for the web server
    deploy:
      replicas: 2
    volumes: ["worker-cache:/cache"]

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    # Nothing here needs to outlive Redis. Only results expire, so only they are evicted.
    command: [redis-server, --save, "", --maxmemory, 256mb, --maxmemory-policy, volatile-lru]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  web-cache:
  worker-cache:
