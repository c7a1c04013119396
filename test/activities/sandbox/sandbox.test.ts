import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { explainFailure } from '../../../activities/sandbox/explain-failure';
import { PACKAGE_ROOT } from '../../../formats/folders';
import {
  confinement,
  findBwrap,
  gradingSandbox,
  isLandlock,
  limits,
  processesWith,
  sharedSandbox,
  until,
} from '../../support/shared-sandbox';

const onlyInBubblewrap = isLandlock ? test.skip : test;
const marker = () => `9${randomInt(1e9)}`;
const sleepers = (seconds) => ({ command: ['sh', '-c', `setsid sleep ${seconds} & sleep ${seconds}`] });
const COUNT_FORKS = `
import os, time
n = 0
try:
    while n < 200:
        if os.fork() == 0: time.sleep(99); os._exit(0)
        n += 1
except OSError: time.sleep(0.3)
print(n)`;

describe.each([['warm', true], ...(isLandlock ? [] : [['started for each job', false]])])(
  'a sandbox that is %s',
  (_, warm) => {
    const sandbox = sharedSandbox({ warm });
    const python = (code, changes = {}) =>
      sandbox.runCommand({ command: ['python3', '-c', code] }, limits(changes));

    test('is healthy', async () => {
      expect(await sandbox.health()).toMatchObject({
        ok: true,
        detail: expect.stringMatching(`(in|under) ${confinement}`),
      });
    });

    test('takes files and input, and returns text files and bounded output', async () => {
      const script =
        'cat a/b - > out; ln -s /usr/bin/ldd link; mkfifo pipe; yes | head -c 999999; echo e >&2; exit 3';
      const files = { 'a/b': 'é', ['__proto__']: 'p' };
      const result = await sandbox.runCommand(
        { command: ['sh', '-c', script], files, stdin: '!' },
        limits({ output_kib: 1 }),
      );
      expect(result).toMatchObject({ exit_code: 3, stdout: 'y\n'.repeat(512), stderr: 'e\n', limit: null });
      expect(Object.entries(result.files)).toEqual([
        ['__proto__', 'p'],
        ['a/b', 'é'],
        ['out', 'é!'],
      ]);
      expect((await sandbox.runCommand({ command: ['no-such'] }, limits())).exit_code).toBe(127);
    });

    onlyInBubblewrap('has no host file, environment, privilege or way into its supervisor', async () => {
      const { stdout } = await python(`
import os
print(os.path.exists(${JSON.stringify(__filename)}), os.getuid() == 0, "JEST_WORKER_ID" in os.environ)
print(*(os.access(p, os.W_OK) for p in ("/", "/usr/lib", "/dev", "/sandbox/runner", "/proc/1/mem", os.__file__)))
print(*(int(l.split()[1], 16) for l in open("/proc/self/status") if l.startswith(("CapEff", "CapPrm"))))`);
      expect(stdout).toBe(`False False False\n${Array(6).fill('False').join(' ')}\n0 0\n`);
    });

    test('cannot reach a server on the host', async () => {
      const server = createServer();
      await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
      const { stderr } = await python(
        `import socket; socket.create_connection(("127.0.0.1", ${server.address().port}))`,
      );
      server.close();
      expect(stderr).toContain('ConnectionRefusedError');
    });

    test('shows a job nothing of the one before', async () => {
      const files = `[tempfile.gettempdir() + "/left", "left", ${isLandlock ? '' : '"/dev/shm/left"'}]`;
      expect((await python(`import tempfile\nfor f in ${files}: open(f, "w")`)).exit_code).toBe(0);
      const { stdout } = await python(`import os, tempfile; print(any(map(os.path.exists, ${files})))`);
      expect(stdout).toBe('False\n');
    });

    test('gives each job its own allowance of processes', async () => {
      const results = await Promise.all([1, 2].map(() => python(COUNT_FORKS, { processes: 10 })));
      for (const { stdout } of results) expect(stdout).toBe('9\n');
    });

    onlyInBubblewrap.each(['.', '/tmp', '/dev/shm'])('limits the disk in %s', async (folder) => {
      const { stderr } = await python(`for i in range(9): open(f"${folder}/{i}", "wb").write(bytes(2**19))`, {
        disk_mib: 1,
      });
      expect(stderr).toContain('No space left');
    });

    test('limits the memory and CPU of all processes together', async () => {
      const hoard = 'import os, time\nos.fork(); os.fork()\nx = b"x" * (40 << 20)\ntime.sleep(99)';
      expect((await python(hoard, { memory_mib: 100 })).limit).toBe('memory');
      const spin =
        'import os, time\nos.fork(); os.fork()\nwhile time.process_time() < 0.3: pass\ntime.sleep(99)';
      expect((await python(spin, { cpu_seconds: 0.6 })).limit).toBe('cpu');
    });

    test('leaves no process after a cancel', async () => {
      const [seconds, controller] = [marker(), new AbortController()];
      const running = sandbox.runCommand(sleepers(seconds), limits(), controller.signal);
      await until(() => processesWith(`sleep\0${seconds}`).length === 2);
      controller.abort(new Error('cancelled'));
      await expect(running).rejects.toThrow('cancelled');
      expect(processesWith(seconds)).toEqual([]);
    });

    test('gives no verdict when the tests are killed from outside', async () => {
      const name = marker();
      const solution = `import os, time\ndef solution():\n    os.mkdir("${name}"); os.chdir("${name}")\n    time.sleep(99)`;
      const running = sandbox.runTests({ solution, tests: 'def test_a(): assert solution()' }, limits());
      await until(() => processesWith(name).length === 1);
      process.kill(Number(processesWith(name)[0]), 'SIGKILL');
      await expect(running).rejects.toMatchObject({ name: 'SandboxError' });
    });
  },
);

test('nothing outlives a worker that is killed', async () => {
  const seconds = marker();
  const script = `
    const load = (path) => require(${JSON.stringify(join(PACKAGE_ROOT, 'dist/activities'))} + path);
    const sandbox = new (load('/sandbox/sandbox').Sandbox)({ findBwrap: async () => ${JSON.stringify(await findBwrap())} });
    load('/grading/grading').startGrading(sandbox)
      .then((grading) => load('/grading/run-command').runCommand(grading, ${JSON.stringify(sleepers(seconds))}));`;
  const worker = spawn(process.execPath, ['-e', script]);
  await until(() => processesWith(`sleep\0${seconds}`).length === 2 || worker.exitCode !== null);
  expect(worker.kill('SIGKILL')).toBe(true);
  await until(() => processesWith(seconds).length === 0);
});

onlyInBubblewrap('a warm sandbox has one disk, and no way to mount another', async () => {
  const sandbox = gradingSandbox();
  const script = 'cat /proc/sys/user/max_user_namespaces; stat -c %d . /tmp /dev/shm | uniq | wc -l';
  const { stdout } = await sandbox.runCommand({ command: ['sh', '-c', script] }, limits());
  await sandbox.close();
  expect(stdout).toBe('0\n1\n');
});

describe('without a sandbox', () => {
  const sandbox = sharedSandbox({ unsafe: true, findBwrap: () => Promise.reject(new Error('not needed')) });

  test('code still runs, says so, and leaves no folder', async () => {
    expect(await sandbox.health()).toMatchObject({ ok: true, detail: expect.stringContaining('NO sandbox') });
    const { stdout } = await sandbox.runCommand({ command: ['pwd'] }, limits());
    expect(stdout).toContain('prismflow-');
    expect(existsSync(stdout.trim())).toBe(false);
  });

  test.each(['../a', '/a', 'a/../..', '', 'a/', 'a\0'])('the path %j is refused', async (path) => {
    const running = sandbox.runCommand({ command: ['true'], files: { [path]: '' } }, limits());
    await expect(running).rejects.toMatchObject({ name: 'ConfigurationError' });
  });
});

test.each([
  ['does not start', async () => '/bin/false'],
  ['cannot be had', () => Promise.reject(new Error('no wheel'))],
])('where bubblewrap %s, Landlock takes its place and says why', async (_, findBwrap) => {
  const sandbox = gradingSandbox({ findBwrap, confinement: '' });
  const health = await sandbox.health().finally(() => sandbox.close());
  expect(health).toMatchObject({
    ok: true,
    detail: expect.stringMatching(/under landlock .* since bubblewrap/),
  });
});

test('an unknown confinement is refused by name', async () => {
  const { detail } = await gradingSandbox({ confinement: 'none' }).health();
  expect(detail).toBe('PRISMFLOW_CONFINEMENT must be bubblewrap or landlock, not "none".');
});

test('a sandbox that cannot start is an error with a remedy', async () => {
  const sandbox = gradingSandbox({ findBwrap: async () => '/bin/false', confinement: 'bubblewrap' });
  expect(await sandbox.health()).toMatchObject({
    ok: false,
    detail: expect.stringContaining('--no-sandbox'),
  });
  await expect(sandbox.checkSuite('', limits())).rejects.toMatchObject({ name: 'SandboxError' });
});

test('a missing Python is named', async () => {
  const before = process.env.PRISMFLOW_PYTHON ?? '';
  process.env.PRISMFLOW_PYTHON = '/no/such/python';
  const health = await gradingSandbox()
    .health()
    .finally(() => (process.env.PRISMFLOW_PYTHON = before));
  expect(health).toEqual({ ok: false, detail: expect.stringContaining('/no/such/python') });
});

test.each([
  [{ platform: 'darwin' }, 'only for Linux', 'virtual machine'],
  [{}, 'bwrap: loopback: Failed RTM_NEWADDR', 'AppArmor'],
  [{ inContainer: true }, 'bwrap: No permissions to create new namespace', 'seccomp=unconfined'],
])('on %j, "%s" gets its remedy', (host, cause, remedy) => {
  expect(explainFailure(cause, '', { platform: 'linux', ...host })).toContain(remedy);
});
