# One generated problem, solved in two languages. The replies come from a model-written recording, so it needs no key.
# To measure a model, put `models: [...]` in place of `replay`.
concepts: [sliding window]
difficulties: [easy]
languages: [python, javascript]
replay: recording.json
