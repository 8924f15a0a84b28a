# One machine:  docker compose up --build
# A cluster:    docker compose --profile cluster up --build --scale worker=4 cluster-api
name: paharq

x-image: &image
  build: .
  restart: unless-stopped
  init: true

x-settings: &settings
  PAHARQ_API_KEY: ${PAHARQ_API_KEY:-}
  PAHARQ_CORS_ORIGINS: ${PAHARQ_CORS_ORIGINS:-}
  PAHARQ_KEEP_JOBS_DAYS: ${PAHARQ_KEEP_JOBS_DAYS:-}
  PAHARQ_ROOT_PATH: ${PAHARQ_ROOT_PATH:-}
  PAHARQ_WORKERS: ${PAHARQ_WORKERS:-}

services:
  api:
    <<: *image
    environment:
      <<: *settings
      PAHARQ_DATABASE_URL: ${PAHARQ_DATABASE_URL:-}
      PAHARQ_DASK_SCHEDULER: ${PAHARQ_DASK_SCHEDULER:-}
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["jobs:/data"]

  cluster-api:
    <<: *image
    profiles: [cluster]
    entrypoint: [paharq, serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      PAHARQ_DATABASE_URL: postgresql://paharq@postgres/paharq
      PGPASSWORD: ${POSTGRES_PASSWORD:-paharq}
      PAHARQ_DASK_SCHEDULER: tcp://scheduler:8786
    ports: ["127.0.0.1:8000:8000"]
    depends_on: [postgres, scheduler, worker]

  postgres:
    image: postgres:15
    profiles: [cluster]
    restart: unless-stopped
    environment:
      POSTGRES_USER: paharq
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-paharq}
    volumes: ["database:/var/lib/postgresql/data"]

  scheduler:
    <<: *image
    profiles: [cluster]
    entrypoint:
      [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard,
       --dashboard-address, "127.0.0.1:0"]
    healthcheck: {disable: true}

  worker:
    <<: *image
    profiles: [cluster]
    entrypoint:
      [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-nanny, --no-dashboard,
       --dashboard-address, "127.0.0.1:0"]
    healthcheck: {disable: true}
    depends_on: [scheduler]

volumes:
  jobs:
  database:
