# Written by `antlab compose`: "sndlib/nobel-us", with a container for each of its 14 routers.
#
#   docker compose up                                # the orchestrator prints the dashboard's address
#   docker compose exec orchestrator antlab status   # or any other command
#   docker compose kill palo-alto                    # a node failure, which `start` mends
#   docker compose down

x-antlab: &antlab
  # The orchestrator's service builds this image for all.
  image: ${ANTLAB_IMAGE:-antlab}
  pull_policy: never
  init: true
  # While the broker restarts, a look-up of its name can hang. Five seconds of that would pass for a dead router.
  dns_opt: ["timeout:1", "attempts:1"]

x-router: &router
  <<: *antlab
  depends_on: [orchestrator]
  environment:
    ANTLAB_BROKER: mqtt://broker
    ANTLAB_HEARTBEAT_FILE: /tmp/heartbeat
  healthcheck:
    # A router that is connected and configured makes the file again within two seconds.
    test: ["CMD", "rm", "/tmp/heartbeat"]
    interval: 5s
    start_period: 60s

services:
  broker:
    image: eclipse-mosquitto:2
    volumes:
      - type: bind
        source: "./broker/mosquitto.conf"
        target: "/mosquitto/config/mosquitto.conf"
        read_only: true
    healthcheck:
      test: ["CMD", "mosquitto_pub", "-h", "127.0.0.1", "-t", "health", "-n"]
      interval: 5s

  orchestrator:
    <<: *antlab
    build: "."
    depends_on: [broker]
    command: [
      "antlab", "up", "sndlib/nobel-us",
      "--all-remote", "--broker-wait", "inf",
      "--dashboard-host", "0.0.0.0", "--dashboard-port", "${ANTLAB_PORT:-8750}",
    ]
    environment:
      ANTLAB_BROKER: mqtt://broker
      # Random, unless you set it.
      ANTLAB_DASHBOARD_TOKEN: ${ANTLAB_DASHBOARD_TOKEN:-}
    ports:
      # The same port on both sides, so that the address in the log is right.
      - "127.0.0.1:${ANTLAB_PORT:-8750}:${ANTLAB_PORT:-8750}"
    healthcheck:
      test:
        - CMD
        - bash
        - -c
        - >-
          exec 3<>/dev/tcp/127.0.0.1/${ANTLAB_PORT:-8750} &&
          printf 'GET /healthz HTTP/1.0\r\nHost: 127.0.0.1:${ANTLAB_PORT:-8750}\r\n\r\n' >&3 &&
          grep -q '^HTTP/1.. 200' <&3
      interval: 5s
      start_period: 60s

  palo-alto:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Palo-Alto"]

  san-diego:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "San-Diego"]

  boulder:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Boulder"]

  washington:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Washington"]

  atlanta:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Atlanta"]

  urbana-champaign:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Urbana-Champaign"]

  ann-arbor:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Ann-Arbor"]

  lincoln:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Lincoln"]

  princeton:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Princeton"]

  ithaca:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Ithaca"]

  pittsburgh:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Pittsburgh"]

  houston:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Houston"]

  salt-lake-city:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Salt-Lake-City"]

  seattle:
    <<: *router
    command: ["antlab", "node", "--broker-wait", "inf", "--", "Seattle"]
