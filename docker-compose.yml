# `docker compose up` runs the demo. See docs/docker.md.

x-tamlink: &tamlink
  build:
    context: .
    # Passed on only if set.
    args: [BUILD_IMAGE, RUNTIME_IMAGE]
  init: true
  read_only: true
  cap_drop: [ALL]

x-noise: &noise
  TAMLINK_FLIP: ${TAMLINK_FLIP:-10%}
  TAMLINK_ERASE: ${TAMLINK_ERASE:-0}
  TAMLINK_BURST: ${TAMLINK_BURST:-0}
  TAMLINK_DROP: ${TAMLINK_DROP:-0}

x-client: &client
  TAMLINK_RELAY: http://relay:7500
  TZ: ${TZ:-UTC}
  # Where Docker is set to use a proxy, it names it to every container. No proxy knows these hosts.
  NO_PROXY: relay,relay2
  no_proxy: relay,relay2

x-party: &party
  <<: *tamlink
  environment:
    <<: [*noise, *client]
    TAMLINK_KEY_FILE: /keys/demo.key
    DEMO_FLIPS: ${DEMO_FLIPS:-20% 30% 35% 40% 45%}
    DEMO_PAUSE: ${DEMO_PAUSE:-3}
    DEMO_PAGE: http://127.0.0.1:${TAMLINK_WEB_PORT:-7580}/
  volumes: ["keys:/keys:ro"]
  depends_on:
    keygen: {condition: service_completed_successfully}
    relay: {condition: service_healthy}

services:
  keygen:
    <<: *tamlink
    command: [demo-keygen]
    volumes: ["keys:/keys"]
    network_mode: none

  relay:
    <<: *tamlink
    entrypoint: [tamlink-relay]
    environment: *noise
    ports: ["127.0.0.1:${TAMLINK_PORT:-7500}:7500"]
    volumes: ["store:/data"]
    restart: on-failure
    healthcheck: {test: [CMD, relay-health], interval: 2s, timeout: 5s, retries: 30}

  sender:
    <<: *party
    command: [demo-sender]

  receiver:
    <<: *party
    command: [demo-receiver]

  web:
    <<: *tamlink
    command: [tamlink, demo, --web, --listen, "0.0.0.0:7580"]
    ports: ["127.0.0.1:${TAMLINK_WEB_PORT:-7580}:7580"]

  # `docker compose run --rm chat --name NAME`
  chat:
    <<: *party
    profiles: [chat]
    entrypoint: [tamlink, chat]
    environment:
      <<: *client
      TERM: xterm-256color
    stdin_open: true
    tty: true

volumes:
  keys:
  store:
