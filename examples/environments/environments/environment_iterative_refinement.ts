import { defineEnvironment } from 'prismflow';

type Roles = 'challenge_designer' | 'test_generator' | 'problem_solver' | 'code_critic';

/** After each failure a critic advises the solver, whose history holds its earlier attempts. */
export default defineEnvironment<Roles>(async ({ agents, concepts, config, record, request, runTests }) => {
  const difficulty_level = request.difficulty_level ?? 'medium';
  const problem_statement = await agents.challenge_designer.interact({ concepts, difficulty_level });
  const [tests, first] = await Promise.all([
    agents.test_generator.code({ problem_statement }, { extract: 'tests' }),
    agents.problem_solver.code({ problem_statement }),
  ]);

  let solution_code = first;
  let advice: string | null = null;
  for (let rounds = 1; ; rounds++) {
    const verdict = await runTests({ solution: solution_code, tests });
    if (verdict.status === 'invalid_tests') {
      return { success: false, outcome: 'invalid', reason: verdict.reason, problem_statement };
    }
    record({ advice, solution_code, ...verdict });
    const success = verdict.status === 'passed';
    if (success || rounds === config.max_attempts) return { success, rounds, problem_statement };

    advice = await agents.code_critic.interact({
      problem_statement,
      solution_code,
      test_output: verdict.output,
    });
    solution_code = await agents.problem_solver.code({ error_feedback: advice });
  }
});
