# One venue on one machine, each service in its own container. See docs/operations.md.
#
#   echo "REDIS_PASSWORD=$(openssl rand -hex 24)" > .env
#   docker compose up --build --wait
#   docker compose run --rm cli status
#   docker compose run --rm -T cli members admit bank-a --save
#   docker compose run --rm cli console --no-browser
#
# The first start creates the venue, from RULEBOOK, VENUE_NAME and SIMULATED_AT in .env if they
# are there. To use the administrator's token on the host:
#
#   eval "$(docker compose run --rm -T --no-deps init profile env --as admin)"
#
# Ports are published on 127.0.0.1 only. To serve other machines, mount a certificate and set the
# TLS variables in place of CEDOLA_ALLOW_PLAINTEXT.
#
# To back up into a folder of the host, which user 10001 must own:
#
#   docker compose run -v /mnt/backups:/backups --rm tools backup /backups/bonds-2027-03-01.zip
#
# To restore from the `backups` volume, in place of the venue's present data:
#
#   docker compose down
#   docker volume rm cedola_redis cedola_operations cedola_clearing cedola_marketdata cedola_publication
#   docker compose create
#   docker compose run --rm tools restore /backups/bonds-2027-03-01.zip
#   docker compose up --wait
name: cedola

x-redis: &redis
  CEDOLA_REDIS_URL: redis://redis:6379
  CEDOLA_REDIS_PASSWORD: ${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}

x-ports: &ports
  CEDOLA_ORDER_PORT: "50051"
  CEDOLA_QUOTE_PORT: "50052"
  CEDOLA_OPERATIONS_PORT: "50053"
  CEDOLA_CLEARING_PORT: "50054"
  CEDOLA_MARKETDATA_PORT: "50055"
  CEDOLA_ENGINE_PORT: "50056"
  CEDOLA_STANDBY_PORT: "50057"
  CEDOLA_FIX_HEALTH_PORT: "50058"
  CEDOLA_FIX_PORT: "9878"
  CEDOLA_FEED_PORT: "8080"
  CEDOLA_CONSOLE_PORT: "8090"

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  read_only: true
  tmpfs: [/tmp]
  logging:
    driver: local

x-cedola: &cedola
  <<: *confined
  build: .

x-service: &service
  <<: *cedola
  restart: unless-stopped
  environment:
    <<: [*redis, *ports]
    # Plain text stays on this project's own network: ports are published on loopback only.
    CEDOLA_HOST: 0.0.0.0
    CEDOLA_ALLOW_PLAINTEXT: "true"
    CEDOLA_ARCHIVE_ADDRESS: operations:50053
  depends_on:
    init:
      condition: service_completed_successfully

x-check: &check
  interval: 15s
  timeout: 10s
  retries: 3
  start_period: 60s

services:
  redis:
    <<: *confined
    image: redis:7.4-alpine
    user: redis
    restart: unless-stopped
    command:
      - redis-server
      - --bind
      - 0.0.0.0
      - --port
      - "6379"
      - --requirepass
      - ${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}
      - --dir
      - /data
      - --save
      - ""
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
      # The engine's timers wait on blocked reads, which time out on this tick.
      - --hz
      - "50"
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}
    volumes: ["redis:/data"]
    healthcheck:
      <<: *check
      interval: 3s
      test: [CMD, redis-cli, -e, -p, "6379", ping]

  # Creates the venue once. The administrator's token is in its volume, and nowhere else.
  init:
    <<: *cedola
    command:
      - init
      - --if-missing
      - --name=${VENUE_NAME:-Cedola}
      - --rulebook=${RULEBOOK:-ddt}
      - --simulated-at=${SIMULATED_AT:-}
    environment:
      <<: [*redis, *ports]
    # It must see the archive, or on a Redis that has lost its data it would create a second venue.
    volumes: ["config:/config", "operations:/data"]
    depends_on:
      redis:
        condition: service_healthy

  engine:
    <<: *service
    command: [serve, engine]
    healthcheck:
      <<: *check
      test: [CMD, cedola, health, engine]

  standby:
    <<: *service
    command: [serve, standby]
    depends_on:
      engine:
        condition: service_healthy
    healthcheck:
      <<: *check
      test: [CMD, cedola, health, standby]

  order:
    <<: *service
    command: [serve, order]
    ports: ["127.0.0.1:50051:50051"]
    healthcheck:
      <<: *check
      test: [CMD, cedola, health, order]

  quote:
    <<: *service
    command: [serve, quote]
    ports: ["127.0.0.1:50052:50052"]
    healthcheck:
      <<: *check
      test: [CMD, cedola, health, quote]

  operations:
    <<: *service
    command: [serve, operations]
    ports: ["127.0.0.1:50053:50053"]
    volumes: ["operations:/data"]
    healthcheck:
      <<: *check
      test: [CMD, cedola, health, operations]

  clearing:
    <<: *service
    command: [serve, clearing]
    ports: ["127.0.0.1:50054:50054"]
    volumes: ["clearing:/data"]
    healthcheck:
      <<: *check
      test: [CMD, cedola, health, clearing]

  marketdata:
    <<: *service
    command: [serve, marketdata]
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["marketdata:/data", "publication:/data/publication"]
    healthcheck:
      <<: *check
      test: [CMD, cedola, health, marketdata]

  fix:
    <<: *service
    command: [serve, fix]
    ports: ["127.0.0.1:9878:9878"]
    volumes: ["fix:/data"]
    healthcheck:
      <<: *check
      test: [CMD, cedola, health, fix]

  # It has no volume and no Redis password: it is a client of the others.
  console:
    <<: *service
    command: [serve, console]
    environment:
      <<: *ports
      CEDOLA_HOST: 0.0.0.0
      CEDOLA_ALLOW_PLAINTEXT: "true"
      CEDOLA_CONSOLE_URL: http://127.0.0.1:8090
      CEDOLA_CONSOLE_SERVICES: >-
        order=order:50051, quote=quote:50052, operations=operations:50053,
        clearing=clearing:50054, feed=marketdata:8080
    ports: ["127.0.0.1:8090:8090"]
    healthcheck:
      <<: *check
      test: [CMD, cedola, health, console]

  # The `cedola` command, as the administrator. It runs only when named.
  cli:
    <<: *cedola
    profiles: [tools]
    environment:
      CEDOLA_CONNECT_ORDER: order:50051
      CEDOLA_CONNECT_QUOTE: quote:50052
      CEDOLA_CONNECT_OPERATIONS: operations:50053
      CEDOLA_CONNECT_CLEARING: clearing:50054
      CEDOLA_CONNECT_FEED: ws://marketdata:8080/feed
      CEDOLA_CONNECT_CONSOLE: http://console:8090
    volumes: ["config:/config"]

  # `backup`, `verify` and `restore`, with the volumes laid out as one data folder.
  tools:
    <<: *cedola
    profiles: [tools]
    environment:
      <<: *redis
      TMPDIR: /backups
    volumes:
      - operations:/data
      - {type: volume, source: clearing, target: /data/clearing, volume: {subpath: clearing}}
      - {type: volume, source: marketdata, target: /data/marketdata, volume: {subpath: marketdata}}
      - publication:/data/publication
      - backups:/backups
    depends_on:
      redis:
        condition: service_healthy

volumes:
  redis:  # The journal and snapshots.
  config:  # The tokens of `cli`.
  operations:  # The archive.
  clearing:  # Instructions and the depositories' files.
  marketdata:  # The feed's history.
  fix:  # The FIX sessions' numbers and messages. A restore makes them reset.
  publication:  # The APA's files.
  backups:  # What `tools` saves.
