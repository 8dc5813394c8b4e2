# The `cellbid` binary on a slim base. From the top of the checkout:
#
#     docker build --file deploy/Dockerfile --tag cellbid:local .

# The runtime's C library must be no older than the one that the binary is linked against.
ARG RUST_IMAGE=rust:1-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${RUST_IMAGE} AS build
ARG PROFILE=release
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --profile "${PROFILE}" --root /built && strip /built/bin/cellbid

FROM ${RUNTIME_IMAGE}
# The public authorities are for a hosted PostgreSQL. Time zones are in the binary.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /built/bin/cellbid /usr/local/bin/
# A new volume takes its owner from the folder that it covers.
RUN install -d -o 10001 -g 10001 /data
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
EXPOSE 50051 8080
ENTRYPOINT ["cellbid"]
CMD ["--help"]
