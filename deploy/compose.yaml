# Pulsegrade on PostgreSQL and Redis. This file and its Dockerfile have not been run.
#   DATABASE_PASSWORD=letters-and-digits docker compose -f deploy/compose.yaml up --build
x-pulsegrade: &pulsegrade
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment:
    PULSEGRADE_DATABASE_URL: postgresql://pulsegrade:${DATABASE_PASSWORD:?choose one}@database/pulsegrade
    PULSEGRADE_BROKER_URL: redis://broker/0
    PULSEGRADE_URL: ${PULSEGRADE_URL:-}
    # The port is open to this machine alone, so whatever reaches it is the reverse proxy.
    PULSEGRADE_TRUSTED_PROXY: "*"
    PULSEGRADE_LOG_LEVEL: INFO
  volumes:
    - data:/data
  init: true
  restart: unless-stopped
  stop_grace_period: 30s

services:
  web:
    <<: *pulsegrade
    command: serve --host 0.0.0.0 --workers 0
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      database:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/ready/')"]
      interval: 15s
      start_period: 60s

  worker:
    <<: *pulsegrade
    command: worker --recordings 2 --reports 1
    depends_on:
      web:
        condition: service_healthy

  database:
    image: postgres:15
    environment:
      POSTGRES_USER: pulsegrade
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?choose one}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, pulsegrade]
      interval: 5s
    restart: unless-stopped

  # It needs no volume: lost messages are sent again from the database.
  broker:
    image: redis:7
    restart: unless-stopped

volumes:
  data:
  database:
