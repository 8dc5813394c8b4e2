# Adds PostgreSQL and a standby leader to compose.yaml. COMPOSE_FILE in .env turns it on.

x-container: &container
  image: ${IMAGE}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-leader: &leader
  depends_on:
    certs: {condition: service_completed_successfully}
    database: {condition: service_healthy}
  networks: [default, database]
  healthcheck:
    test: [CMD, cellbid, health, --standby-ok]
    interval: 5s
    timeout: 5s
    start_period: 30s

x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "5"}

x-follower: &follower
  environment:
    CELLBID_LEADER: https://leader:50051,https://standby:50051

services:
  certs:
    command: >-
      --leader leader=${HOST_NAMES} --leader standby=${HOST_NAMES}
      --cell north=${HOST_NAMES} --cell east=${HOST_NAMES} --cell south=${HOST_NAMES}
      --client admin=administer
    volumes: ["standby-tls:/tls/standby"]

  # Makes up the database's password on the first start, and ends. Only the database and the leaders have its volume.
  password:
    <<: *container
    depends_on:
      certs: {condition: service_completed_successfully}
    network_mode: none
    entrypoint:
      - sh
      - -euc
      - |
        test -s password || od -An -N24 -tx1 -w24 /dev/urandom | tr -d ' ' >password
        echo "database_url = 'postgres://cellbid:$$(cat password)@database/cellbid?sslmode=disable'" >leader.toml
    volumes: ["password:/data"]

  database:
    image: ${POSTGRES_IMAGE}
    restart: unless-stopped
    depends_on:
      password: {condition: service_completed_successfully}
    environment:
      POSTGRES_USER: cellbid
      POSTGRES_PASSWORD_FILE: /secret/password
    networks: [database]
    volumes: ["database:/var/lib/postgresql/data", "password:/secret:ro"]
    healthcheck:
      # Over TCP, since a server that is still being set up answers on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=cellbid]
      interval: 3s
      start_period: 60s
    logging: *logging

  leader:
    <<: *leader
    environment:
      CELLBID_CONFIG: /secret/leader.toml
    volumes: ["password:/secret:ro"]

  standby:
    <<: [*container, *leader]
    restart: unless-stopped
    command: leader
    environment:
      CELLBID_CONFIG: /secret/leader.toml
      CELLBID_LISTEN: 0.0.0.0:50051
      CELLBID_WEB: 0.0.0.0:8080
      CELLBID_TLS: /tls
      TZ: ${TZ}
    tmpfs: [/tmp]
    volumes: ["standby-tls:/tls:ro", "password:/secret:ro"]
    ports: ["${PUBLISH_ON}:${STANDBY_PORT}:50051", "${PUBLISH_ON}:${STANDBY_DASHBOARD_PORT}:8080"]
    logging: *logging

  north: *follower
  east: *follower
  south: *follower
  cli: *follower

networks:
  # It has no TLS, so only the leaders are on it, and it has no way out.
  database:
    internal: true

volumes:
  standby-tls:
  password:
  database:
