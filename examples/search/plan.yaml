# `npm run example:search` runs this against a scripted model. To measure a real one:
#   npx prismflow search examples/search/plan.yaml --model PROVIDER/NAME --dry-run
concepts: [loops, strings, recursion, graphs]
difficulties: [easy, medium, hard]
combine: 2
evaluations: 200
goal: weak_spots
max_attempts: 1
