# docs/deployment.md explains this file, and says what of it has been run. Secrets come from .env.

x-servers: &servers
  TEMPORAL_ADDRESS: temporal:7233
  TEMPORAL_NAMESPACE: prismflow
  REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 60s

x-prismflow: &prismflow
  build:
    context: .
    args:
      # More Debian packages for the image, such as compilers.
      PACKAGES: ${IMAGE_PACKAGES:-}
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  environment: *servers
  depends_on:
    redis: { condition: service_healthy }
    temporal-namespace: { condition: service_completed_successfully }

x-worker: &worker
  <<: *prismflow
  # A worker stores its calls in flight before it stops, and allows them 15 minutes.
  stop_grace_period: 16m
  volumes:
    - ./configs:/home/node/work/configs:ro
    - ./environments:/home/node/work/environments:ro
  healthcheck:
    <<: *health
    test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/metrics').then((r) => process.exit(r.ok ? 0 : 1))"]

services:
  api:
    <<: *prismflow
    command: [serve, --host, 0.0.0.0, --port, '8000']
    environment:
      <<: *servers
      PRISMFLOW_TEMPORAL_UI_URL: http://localhost:8233
      PRISMFLOW_API_TOKEN: ${PRISMFLOW_API_TOKEN:?set it in .env}
    ports: ['127.0.0.1:8000:8000']
    healthcheck:
      <<: *health
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8000/health').then((r) => process.exit(r.ok ? 0 : 1))"]

  workflow-worker:
    <<: *worker
    command: [worker, --only, workflows, --metrics-host, 0.0.0.0, --metrics-port, '9464']

  model-worker:
    <<: *worker
    command: [worker, --only, models, --metrics-host, 0.0.0.0, --metrics-port, '9464']
    environment:
      <<: *servers
      # With no value here, each is passed on only if it is set.
      OPENAI_API_KEY:
      OPENAI_BASE_URL:
      OPENAI_ORG_ID:
      OPENAI_PROJECT_ID:
      OPENROUTER_API_KEY:
      DEEPSEEK_API_KEY:
      TOGETHERAI_API_KEY:
      ANTHROPIC_API_KEY:
      ANTHROPIC_BASE_URL:
      GEMINI_API_KEY:
      AZURE_OPENAI_API_KEY:
      AZURE_OPENAI_ENDPOINT:
      PRISMFLOW_ALLOWED_API_BASES:
      HTTPS_PROXY:
      NO_PROXY:
    extra_hosts: ['host.docker.internal:host-gateway']

  sandbox-worker:
    <<: *worker
    command: [worker, --only, sandbox, --metrics-host, 0.0.0.0, --metrics-port, '9464']
    environment:
      <<: *servers
      # For installing a plan's `packages` and a web project's dependencies.
      PIP_INDEX_URL:
      NPM_CONFIG_REGISTRY:
      HTTPS_PROXY:
      NO_PROXY:
    volumes:
      # For languages.yaml.
      - ./configs:/home/node/work/configs:ro
      - project-cache:/home/node/.cache

  redis:
    image: redis:7.4.7-alpine
    restart: unless-stopped
    # Paid replies live here: each write is on disk before it is acknowledged, and none is evicted.
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?set it in .env}
      - --appendonly
      - 'yes'
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    ports: ['127.0.0.1:6379:6379']
    volumes: ['redis:/data']
    healthcheck:
      <<: *health
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]

  postgres:
    image: postgres:16.11-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ['postgres:/var/lib/postgresql/data']
    healthcheck:
      <<: *health
      # Over TCP, since the server that sets up a new volume answers on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, temporal]

  temporal-database:
    image: temporalio/admin-tools:1.31.4
    entrypoint: [sh, /deploy/set-up-database.sh]
    environment:
      SQL_PLUGIN: postgres12
      SQL_HOST: postgres
      SQL_PORT: '5432'
      SQL_USER: temporal
      SQL_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ['./deploy/temporal:/deploy:ro']
    depends_on:
      postgres: { condition: service_healthy }

  temporal:
    image: temporalio/server:1.31.4
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: '5432'
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${POSTGRES_PASSWORD:?set it in .env}
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /deploy/dynamic-config.yaml
    ports: ['127.0.0.1:7233:7233']
    volumes: ['./deploy/temporal:/deploy:ro']
    depends_on:
      temporal-database: { condition: service_completed_successfully }
    healthcheck:
      <<: *health
      test: [CMD, nc, -z, 127.0.0.1, '7233']

  temporal-namespace:
    image: temporalio/admin-tools:1.31.4
    entrypoint: [sh, /deploy/set-up-namespace.sh]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: prismflow
    volumes: ['./deploy/temporal:/deploy:ro']
    depends_on:
      temporal: { condition: service_healthy }

  temporal-ui:
    image: temporalio/ui:2.49.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_DEFAULT_NAMESPACE: prismflow
      TEMPORAL_DISABLE_NEWS_FETCH: 'true'
      # Browsers refuse this port, so no web page can reach the container past ui-guard.
      TEMPORAL_UI_PORT: '10080'
    depends_on:
      temporal: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, nc, -z, 127.0.0.1, '10080']

  ui-guard:
    <<: *prismflow
    command: [guard-ui, temporal-ui, '10080', --host, 0.0.0.0, --port, '8233']
    environment: {}
    ports: ['127.0.0.1:8233:8233']
    depends_on:
      temporal-ui: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8233/').then((r) => process.exit(r.ok ? 0 : 1))"]

volumes:
  postgres:
  project-cache:
  redis:
