import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startTestStack } from '../../../testing';
import { until, workspace } from '../../support/cli';

const IMPORT =
  "import { defineEnvironment, AgentError, ConfigurationError, ExecutionError } from 'prismflow';\n";
const define = (body) => `${IMPORT}export default defineEnvironment(async (c) => { ${body} });`;
const ASK = "c.agents.problem_solver.interact({ problem_statement: 'p' })";
const BAD_KEY = { status: 401, message: 'Incorrect API key provided' };
const LOG = `import { appendFileSync } from 'node:fs';
  export function log(id: string, line: string) { appendFileSync(id + '.log', line + ' '); }`;

const THROWERS = {
  error: ["throw new Error('boom')", 'boom'],
  text: ["throw 'boom'", 'boom'],
  object: ['throw { code: 7 }', '{"code":7}'],
  nil: ['throw undefined', 'threw undefined'],
  nothing: ['', 'it returned nothing'],
  truthy: ["return { success: 'yes' }", 'success is "yes"'],
  contradiction: ["return { success: true, outcome: 'failed' }", 'result.outcome is "failed"'],
  trail: ['return { success: true, data_trail: [null] }', 'list of objects'],
  cycle: ['const a = { b: [] }; a.b.push(a); return { success: true, a }', 'result.a.b[0] holds itself'],
  bigint: ['return { success: true, n: 1n }', 'result.n is a BigInt'],
  map: ['c.record({ m: new Map() })', 'entry.m is a Map'],
  inputs: [
    'await c.agents.problem_solver.interact({ problem_statement: Promise.resolve() })',
    'await missing',
  ],
  no_inputs: ['await c.agents.problem_solver.interact(null)', 'inputs must be an object'],
  command: ["await c.runCommand('ls')", 'command must be a list'],
  form: [
    "await c.agents.problem_solver.code({ problem_statement: 'p' }, { form: 'python' })",
    'problem_solver: form must be',
  ],
  form_language: [
    "await c.agents.problem_solver.code({ problem_statement: 'p' }, { form: { program: 'go' } })",
    'problem_solver: form must be',
  ],
  reminder: [
    "await c.agents.problem_solver.call({ problem_statement: 'p' }, { reminder: { heading: 'h', text: 't', inside: 'task' } })",
    'inside naming one of the inputs (problem_statement)',
  ],
  unexpected: [
    "await c.inSandbox('runOnInputs', { solution: '', inputs: 7 }, 'run')",
    'runOnInputs failed 4 times: inputs is not iterable',
  ],
  flaky_for_good: ['await c.activities.flaky(c.id, 9)', 'flaky: try 3'],
  odd_activity: ['await c.activities.odd()', 'odd: result is a Set'],
};
const STUCK = {
  rejection: [
    "void Promise.reject(new Error('stray')); return { success: true }",
    'un-awaited: Error: stray',
  ],
  timer: [
    "await new Promise(() => setTimeout(() => { throw new Error('late'); }, 10))",
    'un-awaited: Error: late',
  ],
};
const BROKEN = {
  syntax: ['const a = 1;\nconst b = ;', /environment_syntax\.ts:2:11: Unexpected/],
  missing: [
    "\nimport x from './nowhere';\nexport default x;",
    /environment_missing\.ts:2:\d+: Could not resolve/,
  ],
  builtin: [
    "import fs from 'node:fs';\nexport default () => fs;",
    /environment_builtin\.ts:1:\d+: "node:fs" is part of Node/,
  ],
  load: ["interface A {}\n\nthrow new Error('at load');", /environment_load\.ts:3: at load/],
  stray: [
    "Promise.reject(new Error('at load'));\nexport default () => 1;",
    /environment_stray\.ts:1: at load/,
  ],
  empty: ['', /environment_empty\.ts: exports no environment/],
};
const OTHERS = {
  ask: define(`const reply = await ${ASK}; return { success: true, reply }`),
  forget: define(`await ${ASK}; return { success: true }`),
  state: `let count = 0; export default () => ({ success: true, count: ++count });`,
  clash: define("return { success: false, error: 'mine', reason: 'wrong', id: 7, usage: 'u', score: 3 }"),
  careless: define("return { success: (await c.runTests({ solution: '', tests: '' })).status === 'passed' }"),
  scopes: define(
    `return { success: true, replies: [await c.scope('a').${ASK.slice(2)}, await c.scope('a').${ASK.slice(2)}] }`,
  ),
  catcher: define(
    `try { await ${ASK} } catch (e) { return { success: true, seen: [e instanceof AgentError, e.kind] } }`,
  ),
  unawaited: define(`${ASK}; await c.activities.pause(1500); return { success: true }`),
  stubborn: define(`for (;;) try { await ${ASK} } catch {}`),
  swallow: define(`await ${ASK}.catch(() => {}); return { success: true }`),
  typed: define("throw new { AgentError, ConfigurationError, ExecutionError }[c.request.type]('mine')"),
  flaky: define('return { success: true, tries: await c.activities.flaky(c.id, 3) }'),
  waits: define('await c.activities.waitForCancel(c.id)'),
  hooks: `
    export const validate_config = (config, request) => request.refuse ?? config.rounds === 2;
    export const initialize = (c) => c.activities.log(c.id, 'initialize');
    export async function execute_node(c) {
      c.record({ kept: true });
      if (c.request.slow) await c.activities.pause(2100);
      await ${ASK};
      while (c.request.loop);
      return { success: true };
    }
    export async function reset(c) {
      await c.activities.log(c.id, 'reset');
      if (c.request.badReset) throw new Error('reset broke');
    }`,
};
const ACTIVITIES = `${LOG}
  import { cancellationSignal } from '@temporalio/activity';
  import { once } from 'node:events';
  const tries = {};
  export function flaky(id, needed) {
    tries[id] = (tries[id] ?? 0) + 1;
    if (tries[id] < needed) throw new Error('try ' + tries[id]);
    return tries[id];
  }
  export const odd = () => new Set();
  export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  export async function waitForCancel(id) {
    log('waits', 'started');
    await once(cancellationSignal(), 'abort');
    log('waits', 'cancelled');
  }`;

const user = workspace();
let stack;

beforeAll(async () => {
  const bodies = Object.entries({ ...THROWERS, ...STUCK }).map(([name, [body]]) => [name, define(body)]);
  const broken = Object.entries(BROKEN).map(([name, [source]]) => [name, source]);
  const config = {};
  for (const [name, source] of [...bodies, ...broken, ...Object.entries(OTHERS)]) {
    user.write(`environments/environment_${name}.ts`, source);
    if (source.includes('activities'))
      user.write(`environments/environment_${name}.activities.ts`, ACTIVITIES);
    config[`environment_${name}`] = { agents: ['problem_solver'] };
  }
  Object.assign(config['environment_hooks'], { rounds: 2 });
  Object.assign(config['environment_forget'], { keep_history: false });
  config['environment_hurried'] = { ...config['environment_hooks'], timeout: 2 };
  user.write('configs/environment_config.yaml', JSON.stringify({ environment_configs: config }));
  user.write('environments/environment_hurried.ts', OTHERS.hooks);
  user.write('environments/environment_hurried.activities.ts', ACTIVITIES);
  user.write('environments/environment_unconfigured.ts', OTHERS.ask);
  user.write('environments/environment_coding_challenge.ts', OTHERS.ask);
  user.write(
    'environments/environment_utf16.ts',
    Buffer.from(`\ufeff${define("\r\nreturn { success: true, from: 'é' }")}`, 'utf16le'),
  );
  user.write('node_modules/greeting/index.js', "module.exports = 'a package';");
  user.write('environments/lib/words.ts', "export const words: string = 'a neighbour';");
  user.write(
    'environments/environment_common.js',
    "module.exports = { execute_node: () => ({ success: true, from: require('greeting') }) };",
  );
  user.write(
    'environments/environment_module.mjs',
    "import { words } from './lib/words';\nimport { sleep } from '@temporalio/workflow';\nexport default async () => (await sleep(1), { success: true, from: words });",
  );
  stack = await startTestStack({ folder: user.folder });
});
afterAll(async () => {
  await stack?.close();
  await user.close();
});

const run = (name, options = {}) =>
  stack.run({ environment: `environment_${name}`, replies: { problem_solver: 'hello' }, ...options });
const resultOf = async (name, options?) => (await run(name, options)).result;
const logOf = (id) => {
  const file = join(user.folder, `${id}.log`);
  return existsSync(file) ? readFileSync(file, 'utf8').trim() : '';
};
/** Cancels the run once the provider has its first call. */
function cancelling() {
  const controller = new AbortController();
  return {
    signal: controller.signal,
    replies: { problem_solver: () => new Promise(() => controller.abort()) },
  };
}

describe('loading', () => {
  test.each([
    ['common', 'a package'],
    ['module', 'a neighbour'],
    ['utf16', 'é'],
  ])('environment_%s runs', async (name, from) => {
    expect(await resultOf(name)).toMatchObject({ outcome: 'passed', from });
  });

  test('runs share no module state', async () => {
    expect([(await resultOf('state')).count, (await resultOf('state')).count]).toEqual([1, 1]);
  });

  test.each(Object.entries(BROKEN))('the broken file %s is named', async (name, [, message]) => {
    expect((await resultOf(name)).error).toMatchObject({
      type: 'ConfigurationError',
      message: expect.stringMatching(message),
    });
  });

  test('doctor shows broken files, and one that takes a built-in name', async () => {
    const { checks } = await user.json(['doctor']);
    expect(checks.environment_syntax).toMatchObject({
      status: 'degraded',
      detail: expect.stringContaining(':2:11'),
    });
    expect(checks['environment_coding_challenge.ts'].detail).toContain('is built in');
    expect(checks.environment_coding_challenge.status).toBe('healthy');
    expect(checks.environment_ask.status).toBe('healthy');
  });

  test('an unknown name lists the known ones', async () => {
    expect((await resultOf('nope')).reason).toMatch(/environment_coding_challenge.*environment_ask/);
  });

  test('an environment with no config is told what to add', async () => {
    expect((await resultOf('unconfigured')).reason).toContain(
      'environment_unconfigured: { agents: [problem_solver] }',
    );
  });
});

describe('mistakes', () => {
  test.each(Object.entries(THROWERS))('%s fails its run', async (name, [, message]) => {
    const { result, calls } = await run(name);
    expect(result.error).toMatchObject({ type: 'ExecutionError', message: expect.stringContaining(message) });
    expect(calls).toEqual([]);
  });

  test.each(['AgentError', 'ConfigurationError', 'ExecutionError'])(
    'a thrown %s keeps its type',
    async (type) => {
      expect((await resultOf('typed', { request: { type } })).error).toMatchObject({ type, message: 'mine' });
    },
  );

  test('a failed step that nobody awaits fails the run', async () => {
    const { error } = await resultOf('unawaited', { replies: { problem_solver: BAD_KEY } });
    expect(error).toMatchObject({ kind: 'bad_key', message: expect.stringContaining('never awaited') });
  });

  test('stray rejections end their runs', async () => {
    const results = await Promise.all(Object.keys(STUCK).map((name) => resultOf(name)));
    expect(results.map(({ reason }) => reason)).toEqual(
      Object.values(STUCK).map(([, text]) => expect.stringContaining(text)),
    );
  });

  test('an endless loop ends its run, which keeps its trail and is reset', async () => {
    const result = await resultOf('hooks', { request: { loop: true } });
    expect(result).toMatchObject({
      reason: expect.stringContaining('End the loop'),
      data_trail: [{ kept: true }],
      usage: { calls: 1 },
    });
    expect(logOf(result.id)).toBe('initialize reset');
  });

  test.each(['swallow', 'stubborn'])('environment_%s still ends cancelled', async (name) => {
    expect((await resultOf(name, cancelling())).error.kind).toBe('cancelled');
  });
});

describe('results', () => {
  test('fields that clash with ours are kept apart', async () => {
    expect(await resultOf('clash')).toMatchObject({
      id: expect.stringMatching(/^test-/),
      outcome: 'failed',
      error: null,
      reason: null,
      score: 3,
      usage: { calls: 0 },
      environment_fields: { error: 'mine', reason: 'wrong', id: 7, usage: 'u' },
    });
  });

  test('a caught fault has its type, and shows in the result', async () => {
    expect(await resultOf('catcher', { replies: { problem_solver: BAD_KEY } })).toMatchObject({
      seen: [true, 'bad_key'],
      step_errors: [{ step: 'problem_solver', kind: 'bad_key' }],
    });
  });

  test('a failure with no valid suite is not scored, though the environment says so', async () => {
    expect(await resultOf('careless')).toMatchObject({
      outcome: 'invalid',
      reason: 'The suite holds no test.',
    });
  });

  test('two scopes of one name get a reply each', async () => {
    expect((await resultOf('scopes', { replies: { problem_solver: ['a', 'b'] } })).replies).toEqual([
      'a',
      'b',
    ]);
  });

  test('histories stay unless keep_history is false', async () => {
    expect((await run('ask')).histories.problem_solver.history).toHaveLength(1);
    expect(await run('forget')).toMatchObject({ result: { usage: { calls: 1 } } });
    expect((await run('forget')).histories).toEqual({});
  });

  test('a script that runs out says so', async () => {
    expect((await resultOf('ask', { replies: {} })).reason).toContain(
      'no reply for call 1 to problem_solver',
    );
  });
});

describe('hooks and activities', () => {
  test.each([
    [false, 'validate_config refused'],
    ['rounds is odd', 'environment_hooks: rounds is odd'],
  ])('validate_config refuses with %s', async (refuse, message) => {
    const { result, calls } = await run('hooks', { request: { refuse } });
    expect(result.error).toMatchObject({
      type: 'ConfigurationError',
      message: expect.stringContaining(message),
    });
    expect([calls, logOf(result.id)]).toEqual([[], '']);
  });

  test.each([
    ['success', 'hooks', () => ({}), undefined],
    ['failure', 'hooks', () => ({ replies: { problem_solver: BAD_KEY } }), 'bad_key'],
    ['a cancel', 'hooks', cancelling, 'cancelled'],
    ['an activity has used up the time', 'hurried', () => ({}), 'time_budget'],
  ])('reset runs after %s, and its own error changes nothing', async (_, name, options, kind) => {
    const result = await resultOf(name, {
      ...options(),
      request: { badReset: true, slow: name === 'hurried' },
    });
    expect(result.error?.kind).toBe(kind);
    expect(result).toMatchObject({
      success: !kind,
      data_trail: [{ kept: true }],
      reset_error: { message: 'reset broke' },
    });
    expect(logOf(result.id)).toBe('initialize reset');
  });

  test('an activity is tried again', async () => {
    expect((await resultOf('flaky')).tries).toBe(3);
  });

  test('a cancel reaches an activity', async () => {
    const controller = new AbortController();
    const result = resultOf('waits', { signal: controller.signal });
    await until(() => logOf('waits'));
    controller.abort();
    expect((await result).error.kind).toBe('cancelled');
    expect(logOf('waits')).toBe('started cancelled');
  });
});
