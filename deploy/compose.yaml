# An exchange on one machine. Its settings are in .env beside this file; see docs/production.md.
name: m7site

x-logging: &logging
  driver: local # It rotates.

x-process: &process
  image: m7site
  pull_policy: never
  init: true
  restart: unless-stopped
  stop_grace_period: 45s
  logging: *logging
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: .env
  environment:
    SECRET_KEY: ${SECRET_KEY:?set it in .env}
    DATABASE_URL: postgres://m7site:${POSTGRES_PASSWORD:?set it in .env}@postgres/m7site
    REDIS_URL: redis://redis/0
    AMQP_URL: ${AMQP_PASSWORD:+amqp://_m7site:${AMQP_PASSWORD}@rabbitmq/m7}
    M7_TRUSTED_PROXIES: 172.29.7.1 # The host, where the proxy runs.
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

x-server: &server
  <<: *process
  ulimits: { nofile: 65536 }
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=3)"]
    interval: 5s
    timeout: 5s
    start_period: 60s

services:
  # nginx looks a name up only as it starts, and a new container may get a new address. So these are fixed, here and
  # in nginx/upstreams.compose.conf.
  web1: { <<: *server, networks: { default: { ipv4_address: 172.29.7.11 } } }
  web2: { <<: *server, networks: { default: { ipv4_address: 172.29.7.12 } } }
  feed1: { <<: *server, networks: { default: { ipv4_address: 172.29.7.21 } } }
  feed2: { <<: *server, networks: { default: { ipv4_address: 172.29.7.22 } } }

  worker:
    <<: *process
    command: celery --quiet -A m7site worker --concurrency 2

  beat:
    <<: *process
    command: celery --quiet -A m7site beat

  # docker compose run --rm manage COMMAND
  manage:
    <<: *process
    profiles: [manage]
    restart: "no"
    entrypoint: [m7site]
    command: [help]
    volumes: ["backups:/var/lib/m7site"]

  proxy:
    image: nginx:1.28
    restart: unless-stopped
    logging: *logging
    ulimits: { nofile: 65536 }
    # Through a published port, Docker would give all IPv6 clients one address, and so one lock-out.
    network_mode: host
    volumes:
      - ./nginx/nginx.conf:/etc/nginx/nginx.conf:ro
      - ./nginx/upstreams.compose.conf:/etc/nginx/upstreams.conf:ro
      - ./nginx/amqp.compose.conf:/etc/nginx/amqp.conf:ro
      - ./tls:/etc/m7site/tls:ro

  postgres:
    image: postgres:15
    restart: unless-stopped
    stop_grace_period: 60s
    logging: *logging
    command: postgres -c max_connections=300
    shm_size: 256mb
    environment:
      POSTGRES_USER: m7site
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, m7site] # While it initialises, only its socket answers.
      interval: 2s
      start_period: 60s

  redis:
    image: redis:7
    restart: unless-stopped
    logging: *logging
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s

  # M7's API. The servers do not wait for it, as they trade without it.
  rabbitmq:
    image: rabbitmq:4.2
    profiles: [amqp]
    restart: unless-stopped
    logging: *logging
    ulimits: { nofile: 65536 }
    ports: ["5671:5671"]
    networks: { default: { ipv4_address: 172.29.7.31 } }
    environment:
      AMQP_PASSWORD: ${AMQP_PASSWORD:-}
      AMQP_AUTH_KEY: ${AMQP_AUTH_KEY:-}
      AMQP_AUTH_URL: http://172.29.7.1:8020
      AMQP_LISTEN: 172.29.7.31
    # Its user needs a copy of the key. Each start is empty, so that it takes the current password.
    entrypoint: [sh, -ec]
    command:
      - |
        install -D -o rabbitmq -m 600 -t /etc/rabbitmq/tls /etc/m7site/tls/*.pem
        rm -rf /var/lib/rabbitmq/mnesia
        exec docker-entrypoint.sh rabbitmq-server
    volumes:
      - ./rabbitmq/rabbitmq.conf:/etc/rabbitmq/rabbitmq.conf:ro
      - ./rabbitmq/advanced.config:/etc/rabbitmq/advanced.config:ro
      - ./rabbitmq/enabled_plugins:/etc/rabbitmq/enabled_plugins:ro
      - ./tls:/etc/m7site/tls:ro
    healthcheck:
      test: [CMD, bash, -c, "</dev/tcp/172.29.7.31/15672"]
      interval: 5s
      start_period: 60s

networks:
  default:
    ipam:
      config: [{ subnet: 172.29.7.0/24, gateway: 172.29.7.1, ip_range: 172.29.7.128/25 }]

volumes:
  backups:
  postgres:
  redis:
