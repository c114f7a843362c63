# From the top of the repository: docker build -f docker/Dockerfile -t nextkey .

# Any Debian whose python3 is 3.11 or later.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates mariadb-client python3-venv
COPY pyproject.toml README.md /source/
COPY engine /source/engine
COPY protocol /source/protocol
COPY server /source/server
# The server cannot write bytecode, and would compile at every start. Unchecked, it outlives changed file times.
RUN python3 -m venv --without-pip /opt/nextkey \
    && python3 -m venv /opt/installer \
    && /opt/installer/bin/pip --python /opt/nextkey/bin/python install --no-cache-dir --no-compile /source \
    && python3 -m compileall -q -f --invalidation-mode unchecked-hash /opt/nextkey/lib

FROM ${BASE}
# Not VOLUME /var/lib/mysql: the data stays in memory unless the user mounts one.
RUN groupadd --gid 999 mysql \
    && useradd --system --uid 999 --gid mysql --home-dir /nonexistent mysql \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        bzip2 mariadb-client-core python3 xz-utils zstd \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* /etc/mysql \
    && mkdir -p /etc/mysql/conf.d /docker-entrypoint-initdb.d \
    && install -d -o mysql -g mysql -m 1777 /var/lib/mysql /run/mysqld \
    && ln -sf /usr/bin/mariadb /usr/local/bin/mysql \
    && ln -s docker-entrypoint.sh /usr/local/bin/mysqld \
    && ln -s /opt/nextkey/bin/nextkey /usr/local/bin/nextkey
# The rest of their package would bring in Perl.
COPY --from=build /usr/bin/mariadb-admin /usr/local/bin/mysqladmin
COPY --from=build /usr/bin/mariadb-dump /usr/local/bin/mysqldump
COPY --from=build /opt/nextkey /opt/nextkey
COPY docker/my.cnf /etc/my.cnf
COPY docker/docker-entrypoint.sh /usr/local/bin/
RUN chmod 644 /etc/my.cnf && chmod 755 /usr/local/bin/docker-entrypoint.sh

ENV LANG=C.UTF-8
USER 999:999
EXPOSE 3306
HEALTHCHECK --interval=2s --timeout=10s --start-period=10m \
    CMD test -e /run/mysqld/ready && mysqladmin --no-defaults ping
ENTRYPOINT ["docker-entrypoint.sh"]
CMD ["mysqld"]
