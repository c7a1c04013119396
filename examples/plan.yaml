# Eight evaluations: four problems, each solved by two models. docs/studies.md has every key.
concepts: [recursion, [sorting, searching]]
difficulties: [easy, hard]
repeats: 1
models:
  - openai/gpt-4o-mini
  - openai/gpt-4.1-mini
concurrency: 8
budget: { tokens: 500000 }
