# A throwaway PostgreSQL for the tests:
#   docker compose up --detach --wait
#   TEST_POSTGRES_URL=postgres://postgres:postgres@127.0.0.1:15432/postgres npm test
#   docker compose down --volumes
services:
  postgres:
    image: ${POSTGRES_IMAGE:-postgres:18}
    # The tests need no JIT, and a slimmed image may lack its files.
    command: postgres -c fsync=off -c max_connections=300 -c jit=off
    environment:
      POSTGRES_PASSWORD: postgres
    ports:
      - '127.0.0.1:${POSTGRES_PORT:-15432}:5432'
    healthcheck:
      # The image first runs a temporary server, which does not listen on TCP.
      test: ['CMD', 'pg_isready', '-h', '127.0.0.1', '-U', 'postgres']
      interval: 1s
      timeout: 5s
      retries: 60
