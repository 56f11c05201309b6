# Two replicas behind Caddy, on PostgreSQL and Valkey. It needs POSTGRES_PASSWORD, of letters and digits.
name: portcullis

services:
  portcullis:
    build: ..
    deploy:
      replicas: 2
    restart: unless-stopped
    stop_grace_period: 45s
    environment:
      PORTCULLIS_DATABASE_URL: postgres://portcullis:${POSTGRES_PASSWORD:?}@postgres/portcullis
      PORTCULLIS_CACHE_URL: redis://valkey
      PORTCULLIS_PUBLIC_URL: ${PUBLIC_URL:-http://localhost:8080}
      # Only the proxy reaches the replicas.
      PORTCULLIS_TRUSTED_PROXY: 172.16.0.0/12
    # The replicas share the key file.
    volumes: [key:/data]
    depends_on:
      postgres: {condition: service_healthy}
      valkey: {condition: service_started}

  proxy:
    image: caddy:2
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080"]
    configs: [{source: caddy, target: /etc/caddy/Caddyfile}]

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: portcullis
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 30

  valkey:
    image: valkey/valkey:8
    restart: unless-stopped
    command: [valkey-server, --save, ""]

configs:
  caddy:
    content: |
      :8080 {
        reverse_proxy {
          dynamic a portcullis 8080
          lb_try_duration 5s
          transport http {
            keepalive 20s
          }
        }
      }

volumes:
  database:
  key:
