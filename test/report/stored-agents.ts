import { DEFAULT_ENVIRONMENT_CONFIG } from '../../contracts/environment-config';
import { commandId } from '../../contracts/repository/agent';
import { accountOf, unscoredResult } from '../../contracts/result';
import { NO_USAGE } from '../../contracts/usage';
import { ToolResultStore } from '../../store/tool-result-store';

export const PATCH = `diff --git a/cart.py b/cart.py
index 1111111..2222222 100644
--- a/cart.py
+++ b/cart.py
@@ -7,3 +7,3 @@ def total(items):
     prices = [item.price for item in items]
-    return sum(prices[1:])
+    return sum(prices)  # <img src=x>
 
diff --git a/notes.md b/notes.md
new file mode 100644
index 0000000..3333333
--- /dev/null
+++ b/notes.md
@@ -0,0 +1 @@
+Fixed.
`;

const usageOf = (cost) => ({
  ...NO_USAGE,
  calls: 1,
  prompt_tokens: 900,
  completion_tokens: 100,
  total_tokens: 1000,
  cost,
  calls_without_cost: Number(cost === null),
});

const callOf = (number, cost) => ({
  key: `call-${number}`,
  turn: `agent_solver#${number}`,
  role: 'agent_solver',
  model: 'openai/a',
  usage: usageOf(cost),
  finish_reason: 'stop',
  flags: [],
  adaptations: [],
  duration_ms: 1,
  answered_at: '2026-01-01T09:00:00.000Z',
  replayed: false,
});

/** The result of a task. `success` null is a fault before grading. `price` is of each step. */
export function agentResult(task, success, steps, { price = 0.01, ...more } = {}) {
  const problem_statement = `Mend ${task}.`;
  const attempt = {
    problem_num: 0,
    attempt_num: 0,
    role: 'agent_solver',
    problem_statement,
    test_cases: '',
    solution_code: '',
    patch: PATCH,
    steps,
    stopped_by: 'done',
    last_call: `call-${steps}`,
    reply_flags: [],
    success,
    failure_kind: success ? null : 'wrong_answer',
    judged_by: 'report',
    output: success ? 'All tests passed.' : '1 test failed.',
    tests_passed_num: Number(success),
    tests_failed_num: Number(!success),
    tests_errored_num: 0,
    tests: [
      {
        name: 'test_total',
        status: success ? 'passed' : 'failed',
        message: success ? null : '3 != 4',
        answer: null,
      },
    ],
    ...more,
  };
  return {
    ...unscoredResult('run', 'environment_repository_task', {
      type: 'Error',
      kind: 'provider',
      message: 'Down.',
    }),
    ...(success !== null && {
      outcome: success ? 'passed' : 'failed',
      success,
      reason: null,
      error: null,
      data_trail: [attempt],
    }),
    model: 'a',
    problem_statement,
    config: { ...DEFAULT_ENVIRONMENT_CONFIG, agents: ['agent_solver'], max_attempts: 1 },
    request: {
      problem_statement,
      task_source: { repository: '/shop', commit: 'c'.repeat(40) },
      task: { tree_ref: 'f'.repeat(64), test_command: 'pytest', test_patch: `tests of ${task}` },
    },
    ...accountOf(Array.from({ length: steps }, (_, at) => callOf(at + 1, price))),
  };
}

/** Stores step `number`, unpriced. With no `command` it is the last, and with no `output` its command still runs. */
export async function saveStep(
  store,
  id,
  number,
  { command, output, exit_code = 0, content = `Thought ${number}.`, refusal },
) {
  const actions = [
    ...(refusal ? [{ id: 'bad', refusal }] : []),
    ...(command ? [{ id: `tool-${number}`, command }] : []),
  ];
  const call = {
    ...callOf(number, null),
    prompt: number === 1 ? 'Mend the cart.' : 'The output.',
    system_prompt: number === 1 ? 'You are an agent.' : undefined,
    content,
    previous: number > 1 ? `call-${number - 1}` : null,
    actions,
  };
  await store.sessions.append(id, call, {});
  if (output === undefined) return;
  await new ToolResultStore(store.redis).keep(id, commandId(call.key, actions.length - 1), {
    server: '',
    tool: 'bash',
    is_error: exit_code !== 0,
    text: output,
    shell: { exit_code, limit: null, seconds: 0.25, snapshot_ref: null },
  });
}

/** Three steps: a command that fails, a malformed call beside a good one, and the end. */
export async function saveSteps(store, id) {
  await saveStep(store, id, 1, {
    command: 'pytest -q',
    output: '<img src=x> \u001b[31m1 failed',
    exit_code: 1,
  });
  await saveStep(store, id, 2, {
    command: 'sed -i s/1:/:/ cart.py',
    output: '',
    refusal: 'No such tool.',
    content: null,
  });
  await saveStep(store, id, 3, { content: 'It is mended.' });
}
