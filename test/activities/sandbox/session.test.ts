import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WORK_FOLDER } from '../../../activities/sandbox/backend';
import { confinement, isLandlock, limits, sharedSandbox } from '../../support/shared-sandbox';

const SPEC = { diskMib: 8 };
const outside = mkdtempSync(join(tmpdir(), 'prismflow-test-'));
beforeAll(() => writeFileSync(join(outside, 'solution.py'), 'private'));
afterAll(() => rmSync(outside, { recursive: true }));

describe.each([
  [confinement, {}],
  ['none', { unsafe: true }],
])('a session with the confinement %s', (name, options) => {
  const sandbox = sharedSandbox(options);
  const inSession = async (use, spec = {}) =>
    (await sandbox.backendFor(SPEC)).withSession({ ...SPEC, ...spec }, undefined, (session) =>
      use(session, (script) =>
        session.run({ command: ['sh', '-c', script], limits: limits(), process_limits: 'none' }),
      ),
    );

  test('keeps files from one command to the next, and reads them back byte for byte', () =>
    inSession(async (session, shell) => {
      const bytes = Buffer.from([0, 255, 13, 10]);
      await session.write(`${WORK_FOLDER}/a/in`, bytes);
      await session.write(`${WORK_FOLDER}/copy.sh`, '#!/bin/sh\ncat a/in > out; : > empty', true);
      expect(await shell('./copy.sh')).toMatchObject({ exit_code: 0, limit: null });
      expect(await shell('rm copy.sh; cat out out > twice; wc -c < twice')).toMatchObject({ output: '8\n' });
      expect(session.confinement).toBe(name);
      expect(Object.fromEntries(await session.read(WORK_FOLDER, 1000))).toEqual({
        'a/in': bytes,
        empty: Buffer.alloc(0),
        out: bytes,
        twice: Buffer.concat([bytes, bytes]),
      });
      expect([...(await session.read(`${WORK_FOLDER}/out`, 1000))]).toEqual([['.', bytes]]);
      expect((await session.read(`${WORK_FOLDER}/missing`, 1000)).size).toBe(0);
    }));

  test('reads the smallest files that fit', () =>
    inSession(async (session) => {
      await session.write(`${WORK_FOLDER}/large`, 'x'.repeat(2000));
      await session.write(`${WORK_FOLDER}/small`, 'x');
      expect([...(await session.read(WORK_FOLDER, 1000)).keys()]).toEqual(['small']);
    }));

  test('shows a mount at its place', () =>
    inSession(
      async (_, shell) => expect((await shell('head -c 6 given/session.test.ts')).output).toBe('import'),
      { mounts: [{ host: __dirname, inside: `${WORK_FOLDER}/given` }] },
    ));

  test('follows no link that leads out of it', async () => {
    const writing = inSession(async (session, shell) => {
      await shell(`ln -s ${outside} folder; ln -s ${outside}/solution.py file; mkfifo pipe`);
      for (const path of ['', '/folder', '/file', '/pipe'])
        expect((await session.read(WORK_FOLDER + path, 1000)).size).toBe(0);
      await session.write(`${WORK_FOLDER}/folder/planted`, 'x');
      await shell('true');
    });
    await expect(writing).rejects.toThrow('may lead out of the sandbox');
    expect(readdirSync(outside)).toEqual(['solution.py']);
  });
});

(isLandlock ? describe : describe.skip).each([
  ['a link', `ln -s ${outside} work`],
  ['a link past a loop', `ln -s ${outside} out; ln -s loop loop; ln -s loop/../out work`],
  ['a long chain of links', 'ln -s 1 work; for n in $(seq 1200); do ln -s $((n + 1)) $n; done'],
])('code that puts %s in the place of its working folder', (_, links) => {
  const sandbox = sharedSandbox();
  const script = `cd ..; mv work moved; ${links}`;

  test('gets none of the files there', async () => {
    const { exit_code, files } = await sandbox.runCommand({ command: ['sh', '-c', script] });
    expect([exit_code, files]).toEqual([0, {}]);
  });

  test('has none of them removed', async () => {
    const solution = `import os\ndef solution(): return os.system(${JSON.stringify(script)})`;
    const verdict = await sandbox.runTests({ solution, tests: 'def test_a(): assert solution() == 0' });
    expect([verdict.status, readdirSync(outside)]).toEqual(['passed', ['solution.py']]);
  });
});

describe('a judged program', () => {
  const sandbox = sharedSandbox();

  test('cannot go unscored by printing that it was refused', async () => {
    const solution = 'raise SystemExit("/tm" + "p/x: Permission denied")';
    const { verdict } = await sandbox.timeProgram({ solution, cases: [{ input: '', output: '1' }] });
    expect(verdict.status).toBe('failed');
  });
});

(isLandlock ? describe.skip : describe)('a server that accepts no connection', () => {
  const sandbox = sharedSandbox();

  test('is still stopped at its limit', async () => {
    const server =
      'import socket, time\nkept = socket.create_server(("127.0.0.1", 8000), backlog=0)\ntime.sleep(15)';
    const backend = await sandbox.backendFor(SPEC);
    const { limit } = await backend.withSession(SPEC, undefined, async (session) => {
      const how = { limits: limits({ wall_seconds: 1.5 }), process_limits: 'none', logs: true, serves: true };
      session.start({ command: ['python3', '-c', server], ...how });
      await session.until(() => session.status.listeners.length > 0 || session.ending);
      for (const channel of [1, 2, 3])
        session.runner.send({ kind: 'connect', channel, host: '127.0.0.1', port: 8000 });
      return session.until(() => session.ending);
    });
    expect(limit).toBe('wall');
  });
});
