import { AgentError, defineEnvironment } from 'prismflow';

/** Several approaches to one problem at once. A solver whose call fails does not stop the others. */
export default defineEnvironment<'challenge_designer' | 'test_generator' | 'strategy_solver'>({
  validate_config: ({ custom_parameters: { approaches } }) =>
    (Array.isArray(approaches) && approaches.length > 0) || 'approaches must list at least one.',

  async execute_node({ agents, concepts, config, record, request, scope }) {
    const difficulty_level = request.difficulty_level ?? 'medium';
    const problem_statement = await agents.challenge_designer.interact({ concepts, difficulty_level });
    const tests = agents.test_generator.code({ problem_statement }, { extract: 'tests' });

    async function solve(approach: string) {
      // A scope each, so that no solver has another's answer in its history.
      const { agents, runTests } = scope(approach);
      try {
        const solution = await agents.strategy_solver.code({ problem_statement, approach });
        const verdict = await runTests({ solution, tests: await tests });
        record({ approach, solution, ...verdict });
        return verdict;
      } catch (error) {
        if (error instanceof AgentError) return error;
        throw error;
      }
    }
    const endings = await Promise.all((config.custom_parameters.approaches as string[]).map(solve));
    const verdicts = endings.flatMap((ending) => (ending instanceof AgentError ? [] : [ending]));

    const invalid = verdicts.find(({ status }) => status === 'invalid_tests');
    if (invalid) return { success: false, outcome: 'invalid', reason: invalid.reason, problem_statement };
    const success = verdicts.some(({ status }) => status === 'passed');
    // The solver that was not heard might have passed, so its provider's fault must not count as a failure.
    const error = success ? null : endings.find((ending) => ending instanceof AgentError);
    return { success, error, problem_statement };
  },
});
