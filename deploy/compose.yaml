# A coordinator and its workers on one Docker host, with scans and results in a bucket: see docs/deploy.md.

x-container: &container
  image: ${ISOMUSH_IMAGE:-isomush:0.3.0}
  # Bounded, since Docker cannot tell bad input from a crash.
  restart: on-failure:5
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# A variable without a value is passed on from your shell, if it is set there.
x-environment: &environment
  ISOMUSH_TOKEN: ${ISOMUSH_TOKEN:?set ISOMUSH_TOKEN to any secret}
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_REGION:
  AWS_ENDPOINT_URL:
  GOOGLE_SERVICE_ACCOUNT_KEY:
  AZURE_STORAGE_ACCOUNT_NAME:
  AZURE_STORAGE_ACCOUNT_KEY:
  AZURE_STORAGE_SAS_KEY:

services:
  coordinator:
    <<: *container
    command: [coordinator]
    environment:
      <<: *environment
      ISOMUSH_INPUT: ${ISOMUSH_INPUT:?set ISOMUSH_INPUT to the URL of the scans}
      ISOMUSH_OUT: ${ISOMUSH_OUT:?set ISOMUSH_OUT to the URL of the run}
      ISOMUSH_LISTEN: 0.0.0.0:7450
      ISOMUSH_HEALTH_LISTEN: 0.0.0.0:7451

  worker:
    <<: *container
    command: [worker]
    environment:
      <<: *environment
      ISOMUSH_COORDINATOR: http://coordinator:7450
      ISOMUSH_PATIENCE: "600"
      ISOMUSH_THREADS:
      ISOMUSH_MEMORY:
