import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testEnvironment } from '../../testing';
import { workspace } from '../support/cli';

let user;
beforeEach(() => (user = workspace()));
afterEach(() => user.close());

test('the starter environment runs as it is, from its recording', async () => {
  expect((await user.run(['init'])).stdout).toContain('run --replay starter.recording.json');
  expect(await user.json(['run', '--replay', 'starter.recording.json', '--id', 'first'])).toMatchObject({
    environment: 'environment_starter',
    outcome: 'passed',
    data_trail: [{ tests_passed_num: 4 }],
  });

  await user.run(['report', 'first', '--out', 'out']);
  const line = readFileSync(join(user.folder, 'out/results.jsonl'), 'utf8');
  user.write('two.jsonl', line + line.replace('"solution_code"', '"other"'));
  expect((await user.run(['grade', 'two.jsonl'])).stderr).toMatch(/no solution_code: 1\.\n1 passed/);
});

test('no file is overwritten, nor hidden by one with another ending', async () => {
  user.write('my work/.env.example', 'mine');
  user.write('my work/configs/environment_config.yml', 'mine');
  const { status, stdout } = await user.run(['init', 'my work']);

  expect(status).toBe(0);
  expect(stdout).toMatch(/environment_starter:\n {2}agents.*cd '.*my work'/s);
  expect(readFileSync(join(user.folder, 'my work/.env.example'), 'utf8')).toBe('mine');
  expect(existsSync(join(user.folder, 'my work/configs/environment_config.yaml'))).toBe(false);
  expect((await user.run(['init', 'my work/.env.example'])).stderr).toContain('cannot be written');
});

test('replies passed straight to runTests are judged by their code', async () => {
  await user.run(['init']);
  const starter = readFileSync(join(user.folder, 'environments/environment_starter.ts'), 'utf8');
  user.write('environments/environment_starter.ts', starter.replaceAll('.code(', '.interact('));
  const { replies } = JSON.parse(readFileSync(join(user.folder, 'starter.recording.json'), 'utf8'));

  const { result, calls } = await testEnvironment({
    folder: user.folder,
    environment: 'environment_starter',
    request: { concept: 'recursion', solver_model: 'deepseek/deepseek-flash' },
    replies: Object.fromEntries(replies.map(({ turn, content }) => [turn.replace('#1', ''), content])),
  });
  expect(result).toMatchObject({
    outcome: 'passed',
    data_trail: [{ solution_code: expect.stringContaining('```') }],
  });
  expect(calls).toHaveLength(3);
});
