# The demo on two relays and three NATS servers. It goes on top of docker-compose.yml:
#
#     docker compose -f docker-compose.yml -f docker-compose.cluster.yml up

x-nats: &nats
  image: ${NATS_IMAGE:-nats:2.15}
  restart: on-failure
  # Only the relays can reach it, so it needs no password.
  networks: [store]

x-relay: &relay
  environment:
    TAMLINK_NATS: nats://nats1:4222,nats://nats2:4222,nats://nats3:4222
    TAMLINK_FLIP: ${TAMLINK_FLIP:-10%}
    TAMLINK_ERASE: ${TAMLINK_ERASE:-0}
    TAMLINK_BURST: ${TAMLINK_BURST:-0}
    TAMLINK_DROP: ${TAMLINK_DROP:-0}
  networks: [default, store]
  depends_on: [nats1, nats2, nats3]

x-party: &party
  environment:
    TAMLINK_RELAY: http://relay:7500,http://relay2:7500

services:
  nats1:
    <<: *nats
    command: [--config, /etc/nats.conf, --name, nats1]
    volumes: ["./docker/nats.conf:/etc/nats.conf:ro", "nats1:/data"]

  nats2:
    <<: *nats
    command: [--config, /etc/nats.conf, --name, nats2]
    volumes: ["./docker/nats.conf:/etc/nats.conf:ro", "nats2:/data"]

  nats3:
    <<: *nats
    command: [--config, /etc/nats.conf, --name, nats3]
    volumes: ["./docker/nats.conf:/etc/nats.conf:ro", "nats3:/data"]

  relay: *relay

  relay2:
    <<: *relay
    build:
      context: .
      args: [BUILD_IMAGE, RUNTIME_IMAGE]
    init: true
    read_only: true
    cap_drop: [ALL]
    entrypoint: [tamlink-relay]
    ports: ["127.0.0.1:${TAMLINK_PORT2:-7501}:7500"]
    restart: on-failure
    healthcheck: {test: [CMD, relay-health], interval: 2s, timeout: 5s, retries: 30}

  sender: *party
  receiver: *party
  chat: *party

networks:
  store:
    internal: true

volumes:
  nats1:
  nats2:
  nats3:
