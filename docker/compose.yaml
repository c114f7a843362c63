# docker compose -f docker/compose.yaml up
services:
  db:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: --transaction-isolation=READ-COMMITTED
    environment:
      MYSQL_ROOT_PASSWORD: root-secret
      MYSQL_DATABASE: shop
      MYSQL_USER: app
      MYSQL_PASSWORD: app-secret
    ports:
      - 127.0.0.1:3306:3306
    volumes:
      - ./initdb:/docker-entrypoint-initdb.d:ro
      # To keep the data, add `- data:/var/lib/mysql` here, and `volumes: {data: {}}` at the top level.

  # Stands for your application.
  app:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [mysql, --host=db, --user=app, --password=app-secret, --execute=SELECT * FROM stock, shop]
    healthcheck:
      disable: true
    depends_on:
      db:
        condition: service_healthy
