# From the project's root: docker build -f deploy/Dockerfile -t isomush:0.3.0 .
# The runtime base needs CA certificates, libgcc, and a glibc no older than the build base's.
ARG BUILD_IMAGE=rust:1-bookworm
ARG RUNTIME_IMAGE=gcr.io/distroless/cc-debian12

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY . .
RUN CARGO_PROFILE_RELEASE_STRIP=true cargo install --locked --path . --root /usr/local

FROM ${RUNTIME_IMAGE}
COPY --from=build /usr/local/bin/isomush /usr/local/bin/isomush
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/isomush/
# A number, so that Kubernetes can check runAsNonRoot.
USER 65532:65532
EXPOSE 7450 7451
ENTRYPOINT ["/usr/local/bin/isomush"]
CMD ["--help"]
