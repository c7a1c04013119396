import { chmodSync, mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { startGrading } from '../../../activities/grading/grading';
import { openShellSession, runBash } from '../../../activities/workspace/tools';
import { useScratchFiles } from '../../support/scratch-files';
import { confinement, isLandlock, sharedSandbox } from '../../support/shared-sandbox';

const LIMITS = { cpu_seconds: 600, wall_seconds: 600, memory_mib: 2048, processes: 128, disk_mib: 64 };
const folderWith = useScratchFiles();

describe.each([
  [confinement, {}],
  ['none', { unsafe: true }],
])('a shell session with the confinement %s', (name, options) => {
  const sandbox = sharedSandbox(options);
  let [shell, room] = [];
  const run = (script) => runBash(shell, script, { limits: room.limits });
  const output = async (script) => (await run(script)).output;

  beforeAll(async () => {
    const packages = folderWith({
      'greet.py': 'def main(): print("hello")',
      'entry_points.txt': '[console_scripts]\ngreet = greet:main\n\n[other]\nwrong = greet:main\n',
    });
    mkdirSync(join(packages, 'greet-1.dist-info'));
    renameSync(join(packages, 'entry_points.txt'), join(packages, 'greet-1.dist-info/entry_points.txt'));
    chmodSync(packages, 0o755);
    room = { ...(await startGrading(sandbox, { limits: LIMITS })), packages: [packages] };
    shell = await openShellSession(room);
  });
  afterAll(() => shell.session.close());

  test('starts in /testbed, with its HOME under /tmp', async () => {
    const root = name === 'bubblewrap' ? '' : shell.session.root;
    expect(await output('pwd -P; echo ~')).toBe(`${root}/testbed\n${root}/tmp/home\n`);
  });

  test('makes folders by their whole paths, and works in /tmp', async () => {
    const name = `made-${process.pid}`;
    const script = `mkdir -p "$PWD/x/y" ~/x/y && cd /tmp && echo a > ${name} && cat /tmp/${name} && rm ${name}`;
    expect(await run(script)).toMatchObject({ output: 'a\n', exit_code: 0, need: null });
  });

  test('has a git that commits, and waits for no editor', async () => {
    const script = 'git init -q && : > a && git add a && git commit -qm one && git commit -q --amend';
    expect(await output(`${script} && git log --format='%an %s'`)).toBe('Developer one\n');
  });

  test("has the plan's packages and their commands, whatever PYTHONPATH says", async () => {
    const script = 'export PYTHONPATH=src; greet; python3 -c "import greet; greet.main()"; type -P wrong';
    expect(await output(script)).toBe('hello\nhello\n');
  });

  test("has a user site, and none of the host's own packages", async () => {
    await shell.session.write(`${shell.home}/mine.py`, '');
    const script = `site=$(python -c 'import site; print(site.getusersitepackages())')
      mkdir -p "$site" && mv ~/mine.py "$site" && python -c 'import mine, sys; print(*sys.path, sep="\\n")'`;
    const sites = (await output(script)).split('\n').filter((path) => path.endsWith('-packages'));
    expect(sites).not.toEqual([]);
    expect(sites.filter((path) => !path.startsWith(shell.environment.HOME))).toEqual([]);
  });

  test('has a pip that gets as far as looking for a package', async () => {
    expect(await output('pip install --no-index none')).toContain('No matching distribution');
  });

  test("runs npm's scripts with the worker's Node", async () => {
    await shell.session.write(`${shell.folder}/package.json`, '{"scripts": {"test": "node --version"}}');
    const { output, refusals } = await run('npm test --silent');
    expect(output).toBe(`${process.version}\n`);
    expect(Object.keys(refusals).join()).not.toContain('execve');
  });

  test('serves on loopback, or says that Landlock refused it', async () => {
    const server = `require('os').cpus(); const s = require('net').createServer().listen(0, '127.0.0.1', () => s.close())`;
    const { exit_code, refusals } = await run(`node -e "${server}"`);
    const isRefused = isLandlock && name !== 'none';
    expect([exit_code, 'a server or a socket with an address' in refusals]).toEqual([
      Number(isRefused),
      isRefused,
    ]);
  });
});

describe('a machine without git', () => {
  const sandbox = sharedSandbox();

  test('says so with the remedy, in its health and when a workspace is opened', async () => {
    const room = await startGrading(sandbox);
    const [PATH, folder] = [process.env.PATH, folderWith({})];
    symlinkSync('/bin/bash', join(folder, 'bash'));
    process.env.PATH = folder;
    try {
      const remedy = /need git on the PATH.*apt-get install git$/;
      expect(await sandbox.health()).toMatchObject({ ok: true, detail: expect.stringMatching(remedy) });
      await expect(openShellSession(room)).rejects.toThrow(remedy);
    } finally {
      process.env.PATH = PATH;
    }
  });
});
