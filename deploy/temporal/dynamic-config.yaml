# The server would otherwise report its version to Temporal's makers.
frontend.enableServerVersionCheck:
  - value: false
# As in the local stack, where the default rate delays each step of a run.
history.transferProcessorMaxPollRPS:
  - value: 200
# PostgreSQL's id columns hold 255 characters, so a longer id is refused by name.
limit.maxIDLength:
  - value: 255

# Temporal's HTTP API would otherwise answer a web page that reaches the container after DNS rebinding.
frontend.httpAllowedHosts:
  - value: ['localhost:*', '127.0.0.1:*']
