import { PROBLEM, TESTS } from '../../support/challenge-provider';

/** The user's folder. It is kept with the fixtures, so that later versions have to run these very files. */
export const USER_FILES = {
  'problems.jsonl': ['a', 'b']
    .map((id) => `${JSON.stringify({ id, problem_statement: `${PROBLEM} (${id})`, test_cases: TESTS })}\n`)
    .join(''),
  'configs/environment_config.yaml': 'environment_own:\n  agents: [problem_solver]\n',
  'environments/environment_own.activities.ts': `export async function readTask() {
  return ${JSON.stringify({ problem: PROBLEM, tests: TESTS })};
}
`,
  'environments/environment_own.ts': `import { defineEnvironment } from 'prismflow';

export default defineEnvironment(async ({ activities, agents, checkSuite, runCommand, runTests }) => {
  const { problem, tests } = await activities.readTask();
  const [solution] = await Promise.all([
    agents.problem_solver.code({ problem_statement: problem }),
    checkSuite(tests),
  ]);
  const { exit_code } = await runCommand({ command: ['python3', 'main.py'], files: { 'main.py': solution } });
  const { status } = await runTests({ solution, tests });
  return { success: status === 'passed', data_trail: [{ solution, exit_code }] };
});
`,
  'web/config.js': `import { getBuiltInRatings, MultiStepPrompt, RatingKind } from 'prismflow';

export default {
  displayName: 'Tiny', clientSideFramework: 'vanilla', sourceDirectory: 'project',
  generationSystemPrompt: 'system.md', executablePrompts: [new MultiStepPrompt('steps')],
  ratings: getBuiltInRatings().filter(({ kind }) => kind === RatingKind.PER_BUILD),
  buildCommand: 'node --check app.js', testCommand: 'node check.js', serveCommand: 'node serve.js',
};
`,
  'web/system.md': 'Write plain JavaScript.',
  'web/steps/step-1.md': 'Write app.js.',
  'web/steps/step-2.md': 'Add more.js.',
  'web/project/check.js': "process.exit(require('./app.js') === 2 ? 0 : 1);",
  'web/project/serve.js': `const page = '<html lang=en><title>A</title><main><h1>A</h1></main>';
require('http').createServer((_, out) => out.setHeader('content-type', 'text/html').end(page)).listen(0);`,
};
