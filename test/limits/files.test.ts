import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { formatBytes, LIMITS } from '../../contracts/limits';
import { PACKAGE_ROOT } from '../../formats/folders';
import { jsonExcess } from '../../formats/parse-json';
import { workspace } from '../support/cli';

const MIB = 2 ** 20;
const PLAN = 'concepts: [a]\ndifficulties: [easy]\n';
const ROLE = readFileSync(join(PACKAGE_ROOT, 'configs/agents/problem_solver.yaml'), 'utf8');
const user = workspace({ NODE_OPTIONS: '--max-old-space-size=256' });
afterAll(() => user.close());

/** Each command reads the file named `input`. */
const COMMANDS = {
  plan: ['study', 'input', '--dry-run'],
  problems: ['study', 'fixed.yaml', '--dry-run'],
  recording: ['run', '--replay', 'input'],
  request: ['run', '--problem', 'input'],
  grade: ['grade', 'input'],
};
user.write('fixed.yaml', 'problems: input\n');

const gzipOfGib = (byte) => Buffer.concat(Array(1024).fill(gzipSync(Buffer.alloc(MIB, byte))));
const padded = (yaml, bytes) => `${yaml}#`.padEnd(bytes, 'x');
const problem = (bytes) => `${'{"problem_statement":"p","test_cases":"'.padEnd(bytes - 2, 'x')}"}\n`;
const aliasBomb = Array.from({ length: 30 }, (_, n) => `a${n}: &a${n} [${n ? `*a${n - 1}, *a${n - 1}` : 1}]`);
const refusal = (text) => ({ status: 2, stderr: expect.stringContaining(text) });

test.each([
  ['plan', LIMITS.yamlFileBytes],
  ['problems', LIMITS.problemBytes],
  ['recording', LIMITS.recordingBytes],
  ['request', LIMITS.requestBytes],
  ['grade', LIMITS.jsonLineBytes],
])('%s: a file of 1 GiB is refused', async (kind, limit) => {
  user.write('input', '{"a": "');
  truncateSync(join(user.folder, 'input'), 1024 * MIB);
  expect(await user.run(COMMANDS[kind])).toMatchObject(refusal(`than the limit of ${formatBytes(limit)}`));
});

test.each([
  ['plan', 'deep nesting', () => '['.repeat(500_000), 'limit of 64 levels'],
  ['plan', 'an alias bomb', () => aliasBomb.join('\n'), 'aliases expand beyond'],
  ['plan', 'too many aliases', () => `a: &a 1\nb: [${'*a,'.repeat(101)}]`, 'more aliases'],
  ['plan', 'too many tokens', () => `concepts: [${'a,'.repeat(500_000)}]`, 'more YAML tokens'],
  ['problems', 'one byte too many', () => problem(LIMITS.problemBytes + 1), 'input:1: is longer'],
  ['problems', 'a zipped endless line', () => gzipOfGib('x'), 'input:1: is longer'],
  ['problems', 'zipped blank lines', () => gzipOfGib('\n'), 'input:10001: has been blank'],
  ['problems', 'deep nesting', () => '['.repeat(4 * MIB), 'limit of 64 levels'],
  ['recording', 'many small values', () => `[${'{},'.repeat(20 * MIB)}{}]`, 'more values'],
  ['recording', 'many bad replies', () => `{"replies":[${'{},'.repeat(120_000)}{}]}`, 'is required'],
])('%s: %s is refused', async (kind, _, content, cause) => {
  user.write('input', content());
  expect(await user.run(COMMANDS[kind])).toMatchObject(refusal(cause));
});

test.each([
  ['plan', 'the largest', () => padded(PLAN, LIMITS.yamlFileBytes)],
  ['problems', 'large lines', () => problem(8 * MIB).repeat(2)],
])('%s: %s accepted', async (kind, _, content) => {
  user.write('input', content());
  expect(await user.run(COMMANDS[kind])).toMatchObject({ status: 0 });
});

test('a role file is accepted up to the limit, and no further', async () => {
  const env = { AGENT_CONFIGS_PATH: 'roles' };
  user.write('input', 'environment: environment_own\n' + PLAN);
  user.write(
    'environments/environment_own.ts',
    'export default { execute_node: () => ({ success: true }) };',
  );
  user.write('configs/environment_config.yaml', 'environment_own: { agents: [problem_solver] }');
  user.write('roles/problem_solver.yaml', padded(ROLE, LIMITS.yamlFileBytes));
  expect(await user.run(COMMANDS.plan, env)).toMatchObject({ status: 0 });
  user.write('roles/problem_solver.yaml', padded(ROLE, LIMITS.yamlFileBytes + 1));
  expect(await user.run(COMMANDS.plan, env)).toMatchObject(refusal('problem_solver.yaml: is larger'));
});

test('brackets and commas in strings do not count as JSON structure', () => {
  const nested = (depth) => `${'['.repeat(depth)}${JSON.stringify(['\\', '"[[{,'])}${']'.repeat(depth)}`;
  expect(jsonExcess(nested(LIMITS.jsonDepth - 1))).toBeNull();
  expect(jsonExcess(nested(LIMITS.jsonDepth))).toContain('nested deeper');
});
