# One leader and three cells, with TLS. In this folder: docker compose up -d
# The ${SETTINGS} are in .env, and docs/deploying.md is the manual.

x-container: &container
  image: ${IMAGE}
  # `certs` builds it for all.
  pull_policy: never
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  <<: *container
  restart: unless-stopped
  depends_on:
    certs: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, cellbid, health]
    interval: 5s
    timeout: 5s
    start_period: 30s
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

x-settings: &settings
  CELLBID_LISTEN: 0.0.0.0:50051
  CELLBID_WEB: 0.0.0.0:8080
  CELLBID_DATA: /data
  CELLBID_TLS: /tls
  CELLBID_LEADER: https://leader:50051
  TZ: ${TZ}

services:
  # Makes whichever certificates are missing, and ends. Only it has the authority's key. Each holder's folder is a
  # volume of its own, so that nobody else need be given it.
  certs:
    <<: *container
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args: [RUST_IMAGE, RUNTIME_IMAGE, PROFILE]
    network_mode: none
    # New volumes are root's, and have to be handed over.
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE]
    entrypoint: [sh, -c, 'cellbid certs /tls "$$@" ${RENEW} && chown -R 10001:10001 /tls', certs]
    command: >-
      --leader leader=${HOST_NAMES}
      --cell north=${HOST_NAMES} --cell east=${HOST_NAMES} --cell south=${HOST_NAMES}
      --client admin=administer
    volumes:
      - authority:/tls
      - leader-tls:/tls/leader
      - north-tls:/tls/north
      - east-tls:/tls/east
      - south-tls:/tls/south
      - admin-tls:/tls/admin

  leader:
    <<: *service
    command: leader
    environment: *settings
    volumes: ["leader-data:/data", "leader-tls:/tls:ro"]
    ports: ["${PUBLISH_ON}:${LEADER_PORT}:50051", "${PUBLISH_ON}:${DASHBOARD_PORT}:8080"]

  north:
    <<: *service
    command: cell --plant /plants/north.json --share-schedule
    environment: *settings
    volumes: ["north-data:/data", "north-tls:/tls:ro", "./plants:/plants:ro"]
    ports: ["${PUBLISH_ON}:${NORTH_PAGE_PORT}:8080"]

  east:
    <<: *service
    command: cell --plant /plants/east.json --share-schedule
    environment: *settings
    volumes: ["east-data:/data", "east-tls:/tls:ro", "./plants:/plants:ro"]
    ports: ["${PUBLISH_ON}:${EAST_PAGE_PORT}:8080"]

  south:
    <<: *service
    command: cell --plant /plants/south.json --share-schedule
    environment: *settings
    volumes: ["south-data:/data", "south-tls:/tls:ro", "./plants:/plants:ro"]
    ports: ["${PUBLISH_ON}:${SOUTH_PAGE_PORT}:8080"]

  # Any other command, as an administrator: docker compose run --rm cli status
  cli:
    <<: *container
    profiles: [cli]
    init: true
    environment: *settings
    working_dir: /files
    volumes: ["admin-tls:/tls:ro", "${FILES}:/files:ro"]

volumes:
  authority:
  admin-tls:
  leader-tls:
  leader-data:
  north-tls:
  north-data:
  east-tls:
  east-data:
  south-tls:
  south-data:
