#!/bin/sh
# Creates TEMPORAL_NAMESPACE and prismflow's search attributes at TEMPORAL_ADDRESS. Safe to repeat.
set -eu

set_up() {
  temporal operator namespace describe --namespace "$TEMPORAL_NAMESPACE" >/dev/null 2>&1 ||
    temporal operator namespace create --namespace "$TEMPORAL_NAMESPACE" --retention "${RETENTION:-168h}" ||
    return 1
  temporal operator search-attribute create --namespace "$TEMPORAL_NAMESPACE" \
    --name PrismflowEnvironment --type Keyword \
    --name PrismflowModel --type Keyword \
    --name PrismflowOutcome --type Keyword
}

# The port opens before the server is ready, and a new namespace takes seconds to be known throughout it.
tries=0
until set_up; do
  tries=$((tries + 1))
  [ "$tries" -lt 60 ] || exit 1
  sleep 2
done
