# Lets bubblewrap start in the sandbox worker, as web projects need. Without it, Landlock confines the code.
#   docker compose -f docker-compose.yaml -f deploy/bubblewrap.compose.yaml up --build --detach

services:
  sandbox-worker:
    # Docker's defaults forbid the user namespaces and the fresh /proc that bubblewrap makes.
    security_opt:
      - seccomp=unconfined
      - apparmor=unconfined
      - systempaths=unconfined
