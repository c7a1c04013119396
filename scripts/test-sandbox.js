// Runs the sandbox's tests on the kinds of machine that `npm test` does not stand for. Run it after `npm test`.
const { spawnSync } = require('node:child_process');
const { mkdtempSync, rmSync, chmodSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');
const { NOBODY } = require('../dist/activities/sandbox/backends/bubblewrap');
const { findPython } = require('../dist/activities/sandbox/find-python');
const { findProgram } = require('../dist/workers/programs/find-program');

const ROOT = join(__dirname, '..');

async function main() {
  const [python, bwrap] = await Promise.all([findPython(), findProgram('bwrap')]);
  const programs = [python.executable, bwrap, process.execPath];
  const leaveRoot = [join(ROOT, 'runner/main.py'), 'host.leave_root'];
  const needed = [ROOT, ...python.paths, ...programs.map(dirname), join(bwrap, '../../..')].filter(
    (path) => path !== '/',
  );
  const asNobody = [python.executable, '-B', ...leaveRoot, String(NOBODY), ...needed, '--'];
  const noNamespaces = [bwrap, ...'--dev-bind / / --unshare-user --disable-userns --cap-drop ALL'.split(' ')];
  const isRoot = process.getuid() === 0;
  // A name, what starts the tests there, the confinement that is asked for, and the one that must result.
  const machines = [
    ['an ordinary user without namespaces', [...(isRoot ? asNobody : []), ...noNamespaces], '', 'landlock'],
    ['root under Landlock', isRoot ? [] : [...noNamespaces, '--uid', '0'], 'landlock', 'landlock'],
    ...(isRoot ? [['an ordinary user in bubblewrap', asNobody, '', 'bubblewrap']] : []),
  ];
  for (const [name, prefix, wanted, expected] of machines) {
    console.log(`The sandbox's tests, as ${name}:`);
    const home = mkdtempSync(join(tmpdir(), 'sandbox-tests-'));
    chmodSync(home, 0o777);
    const [program, ...rest] = [
      ...[...prefix, '/usr/bin/env', `HOME=${home}`, `PATH=${programs.map(dirname).join(':')}:/usr/bin:/bin`],
      ...[`PRISMFLOW_CONFINEMENT=${wanted}`, `EXPECTED_CONFINEMENT=${expected}`, process.execPath],
      ...[
        require.resolve('jest/bin/jest'),
        '--globalSetup=',
        `--cacheDirectory=${home}`,
        // Repository verdicts take minutes, and the workspace's tests cover what they need of a confinement.
        'test/activities/(sandbox|grading(?!/repository)|workspace)',
      ],
      ...process.argv.slice(2),
    ];
    const { status } = spawnSync(program, rest, { cwd: ROOT, stdio: 'inherit' });
    rmSync(home, { recursive: true });
    if (status !== 0) process.exitCode = 1;
  }
}

void main();
