# Eight evaluations: four problems, each solved by two models. docs/studies.md has every key.
concepts: [recursion, [sorting, searching]]
difficulties: [easy, hard]
repeats: 1
models:
  - openai/gpt-5.6-luna
  - openai/gpt-5.4-mini
author_model: openai/gpt-6-sol
concurrency: 8
budget: { cost: 2 }
