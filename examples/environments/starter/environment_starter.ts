import { defineEnvironment } from 'prismflow';

// The file's name is the environment's. Its agents are listed in configs/environment_config.yaml.
export default defineEnvironment(async ({ agents, concepts, request, runTests }) => {
  const problem_statement = await agents.challenge_designer.interact({
    concepts,
    difficulty_level: request.difficulty_level ?? 'easy',
  });
  const [tests, solution] = await Promise.all([
    agents.test_generator.code({ problem_statement }, { extract: 'tests' }),
    agents.problem_solver.code({ problem_statement }),
  ]);
  const verdict = await runTests({ solution, tests });
  // Broken tests say nothing about the solver, so the run is left unscored.
  if (verdict.status === 'invalid_tests')
    return { success: false, outcome: 'invalid', reason: verdict.reason };
  const attempt = { solution_code: solution, test_cases: tests, ...verdict };
  return { success: verdict.status === 'passed', problem_statement, data_trail: [attempt] };
});
