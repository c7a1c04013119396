# An agent fixes a bug in a small Python repository and in a small TypeScript one. Its replies come from a
# model-written recording, so it needs no key. To measure a model, put `models: [...]` in place of `replay`.
problems: tasks.jsonl
packages: [pytest==8.4.2]
agent:
  max_steps: 30
replay: recording.json
