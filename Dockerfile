ARG BUILD_IMAGE=rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

# The workspace with empty programs. It changes only when a manifest or the set of targets does,
# so the dependencies below stay cached while the code is edited.
FROM ${BUILD_IMAGE} AS skeleton
WORKDIR /src
COPY . .
RUN find . -type f ! -name 'Cargo.*' ! -name '*.rs' -delete \
 && find . -type f -path '*/src/*' ! -name lib.rs ! -name main.rs ! -path '*/src/bin/*' -delete \
 && find . -type d -empty -delete \
 && for file in $(find . -name '*.rs'); do printf '//! Empty.\nfn main() {}\n' >"$file"; done

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY --from=skeleton /src .
RUN cargo build --release --locked -p tamlink -p tamlink-relay
COPY . .
# Cargo goes by file times, and the real sources may be older than the empty ones.
RUN find . -name '*.rs' ! -path './target/*' -exec touch {} + \
 && cargo build --release --locked -p tamlink -p tamlink-relay \
 && install -D -t /out target/release/tamlink target/release/tamlink-relay docker/bin/* \
 && sed -i 's/\r$//' /out/demo-* /out/relay-health

FROM ${RUNTIME_IMAGE}
RUN useradd --uid 10001 --user-group --no-create-home tamlink \
 && install -d -o tamlink -g tamlink -m 700 /data /keys
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out /usr/local/bin
USER 10001:10001
WORKDIR /data
# The address is a variable and not a flag, so that another command does not lose it.
ENV TAMLINK_LISTEN=0.0.0.0:7500 TAMLINK_KEY_FILE=/keys/room.key LANG=C.UTF-8
EXPOSE 7500
CMD ["tamlink-relay"]
