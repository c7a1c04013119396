import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readdirSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { findPython } from '../../../../activities/sandbox/find-python';
import { PACKAGE_ROOT } from '../../../../formats/folders';
import { browserPath } from '../../../support/launch-browser';
import { BUBBLEWRAP_SOCKETS, LIST_SOCKETS } from '../../../support/list-sockets';
import { findBwrap } from '../../../support/shared-sandbox';
import { contextOf, folderWith, processesWith, runErrorLike, tinyProject, until } from './tiny-project';

const IDLE = 'setInterval(() => {}, 1000)';

test.each([false, true])('a failed build stops the check, with a clean log (unsafe: %s)', async (unsafe) => {
  const code = 'console.error("\\x1b[31mbad\\x1b[0m", __filename); process.exit(2)';
  expect(await tinyProject({}, { sandbox: { unsafe } }).check({ 'build.js': code })).toEqual({
    build: { success: false, output: 'bad build.js', timed_out: false },
    test: null,
    page: null,
    refused: [],
  });
});

test('tests see what the build wrote, and the project does not', async () => {
  const project = tinyProject({}, { layout: { test_command: 'cat built && false' } });
  const check = await project.check({ 'build.js': 'require("fs").writeFileSync("built", "é")' });
  expect(check).toMatchObject({
    build: { success: true },
    test: { success: false, output: 'é' },
    page: null,
  });
  expect(readdirSync(join(project.folder, 'app'))).toEqual(['build.js', 'server.js']);
});

test('paths that leave the project or do not fit it are refused', async () => {
  const project = tinyProject({ 'app/src/a.js': '' }, { layout: { build_command: 'cat link/x' } });
  const outside = folderWith({});
  symlinkSync(outside, join(project.folder, 'app/link'));
  const bad = ['../x', 'a/../../x', join(outside, 'x'), 'node_modules/a.js', 'src', 'build.js/x', 'link'];
  bad.push('', 'a\0b', '\ud800', 'x'.repeat(256));
  const check = await project.check({
    'link/x': 'kept',
    ...Object.fromEntries(bad.map((path) => [path, ''])),
  });
  expect(check.refused.map(({ filePath }) => filePath)).toEqual(bad);
  expect(check.build.output).toBe('kept');
  expect(readdirSync(outside)).toEqual([]);
});

test("a build has none of the worker's network, variables or files", async () => {
  const server = createServer((socket) => socket.end());
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const files = {
    'app/.npmrc': '//registry.invalid/:_authToken=secret\nnode-linker=hoisted',
    'app/.env': '',
  };
  const project = tinyProject(files, { env: { OPENAI_API_KEY: 'secret' } });
  const code = `const fs = require('fs');
    require('net').connect(${server.address().port}, '127.0.0.1').on('error', ({ code }) => console.log(
      code, process.env.OPENAI_API_KEY, fs.existsSync('${project.folder}'), fs.existsSync('.env'),
      fs.readFileSync('.npmrc', 'utf8'), require('os').userInfo().username));`;
  const { build } = await project.check({ 'build.js': code }).finally(() => server.close());
  expect(build.output).toBe('ECONNREFUSED undefined false false node-linker=hoisted sandbox');
});

test('a build can make only the sockets that ordinary code needs, and list its network interfaces', async () => {
  const build_command = `${(await findPython()).executable} sockets.py && node build.js`;
  const { build } = await tinyProject({}, { layout: { build_command } }).check({
    'sockets.py': LIST_SOCKETS,
    'build.js': 'console.log(JSON.stringify(Object.keys(require("os").networkInterfaces())))',
  });
  const withDeviceEvents = { ...BUBBLEWRAP_SOCKETS, socket: [...BUBBLEWRAP_SOCKETS.socket, '16 3 15'] };
  expect(build.output.split('\n').map((line) => JSON.parse(line))).toEqual([withDeviceEvents, ['lo']]);
});

test('the browser has the socket that it needs to answer a page that asks for devices', async () => {
  // The requests keep the page watched until then.
  const script = `const busy = setInterval(() => fetch('/'), 100);
    navigator.hid.getDevices().then(({ length }) => (clearInterval(busy), console.error(length + ' devices')));`;
  const project = tinyProject({}, { env: { PRISMFLOW_CHROMIUM: await browserPath() } });
  const { page } = await project.check({ 'index.html': `<script>${script}</script>` }, { serve: true });
  expect(page.runtime_errors).toEqual(['0 devices']);
});

test.each([
  ['BUILD_SECONDS', '1', IDLE, true],
  ['CPU_SECONDS', '1', 'for (;;);', true],
  ['MEMORY_MIB', '128', `globalThis.kept = Buffer.alloc(2 ** 28, 1); ${IDLE}`, false],
  ['DISK_MIB', '4', 'require("fs").writeFileSync("big", Buffer.alloc(2 ** 23))', false],
])('the limit %s fails the build, and is named', async (name, value, code, timed_out) => {
  const variable = `PRISMFLOW_PROJECT_${name}`;
  const { build } = await tinyProject(
    {},
    { layout: { serve_command: null }, env: { [variable]: value } },
  ).check({ 'build.js': code });
  expect(build).toEqual({
    success: false,
    timed_out,
    output: expect.stringContaining(`${variable}=${value}`),
  });
});

test('a long log keeps its start and its end', async () => {
  const { build } = await tinyProject({}, { layout: { build_command: 'seq 200000' } }).check();
  expect(build.output).toMatch(/^1\n2\n.*bytes left out.*\n200000$/s);
  expect(build.output.length).toBeLessThan(33_000);
});

test("a missing program is the model's fault only if the project has it", async () => {
  const withBuild = (build) =>
    tinyProject(
      { 'app/package.json': { scripts: { build } } },
      { layout: { build_command: 'npm run build' } },
    );
  await expect(withBuild('no-such-tool').check()).rejects.toMatchObject(
    runErrorLike('configuration', 'no-such-tool'),
  );
  const { build } = await withBuild('true').check({ 'package.json': '{"scripts":{"build":"no-such-tool"}}' });
  expect(build).toMatchObject({ success: false, output: expect.stringContaining('not found') });
});

test('a sandbox that does not start is retried, then ends the run', async () => {
  const project = tinyProject({}, { sandbox: { findBwrap: async () => '/bin/false' } });
  await expect(project.check()).rejects.toMatchObject({ name: 'SandboxError' });
  await expect(project.install(4)).rejects.toMatchObject(runErrorLike('sandbox', '--no-sandbox'));
});

function idleProject(options = {}) {
  const marker = randomUUID();
  const project = tinyProject(
    { 'app/build.js': IDLE },
    { layout: { build_command: `node build.js ${marker}` }, ...options },
  );
  const builds = () => processesWith(`build.js\0${marker}`);
  return { ...project, builds };
}

test('a kill from outside is retried', async () => {
  const project = idleProject();
  const checking = project.check();
  await until(() => project.builds().length > 0);
  process.kill(Number(project.builds()[0]), 'SIGKILL');
  await expect(checking).rejects.toMatchObject({ name: 'SandboxError' });
});

test('a cancel ends the build, and a check that waits for its turn', async () => {
  const project = idleProject({ env: { PRISMFLOW_PROJECT_CHECKS: '1' } });
  const [first, second] = [contextOf(1), contextOf(1)];
  const running = project.check({}, { context: first });
  await until(() => project.builds().length > 0);
  const waiting = project.check({}, { context: second });
  second.cancel();
  await expect(waiting).rejects.toMatchObject({ name: 'CancelledFailure' });
  expect(project.builds()).toHaveLength(1);
  first.cancel();
  await expect(running).rejects.toMatchObject({ name: 'CancelledFailure' });
  expect(project.builds()).toEqual([]);
});

test.each([false, true])('nothing outlives a killed worker (unsafe: %s)', async (unsafe) => {
  const [project, TMPDIR] = [idleProject(), folderWith({})];
  const script = `
    const { createWorkspaceActivities } = require('./dist/activities/project/workspace/workspace-activities');
    const { Sandbox } = require('./dist/activities/sandbox/sandbox');
    const { checkProject } = createWorkspaceActivities({
      blobs: { getJson: async () => (${JSON.stringify(project.manifest)}) },
      env: process.env,
      sandboxFor: () => new Sandbox({ findBwrap: async () => '${await findBwrap()}', unsafe: ${unsafe} }),
    });
    new (require('@temporalio/testing').MockActivityEnvironment)().run(checkProject, { files: [] });`;
  const worker = spawn(process.execPath, ['-e', script], {
    cwd: PACKAGE_ROOT,
    env: { ...process.env, TMPDIR },
  });
  await until(() => project.builds().length > 0 || worker.exitCode !== null);
  expect(worker.kill('SIGKILL')).toBe(true);
  await until(() => project.builds().length === 0 && readdirSync(TMPDIR).length === 0);
});

test("a run's limits hold on a worker whose own differ", async () => {
  const code = { 'build.js': `globalThis.kept = Buffer.alloc(2 ** 28, 1); setTimeout(() => {}, 1000)` };
  const lenient = tinyProject(
    {},
    { scope: { limits: {} }, layout: { serve_command: null }, env: { PRISMFLOW_PROJECT_MEMORY_MIB: '128' } },
  );
  expect((await lenient.check(code)).build.success).toBe(true);
  const strict = tinyProject({}, { scope: { limits: { disk_mib: 4 } }, layout: { serve_command: null } });
  expect(
    (await strict.check({ 'build.js': 'require("fs").writeFileSync("big", Buffer.alloc(2 ** 23))' })).build
      .output,
  ).toContain('DISK_MIB=4');
});

test.each([
  [{ build_command: 'node -e "require(\'left-pad\')"' }, "Cannot find module 'left-pad'"],
  [{ build_command: "node -e \"fs.writeFileSync('/usr/x', '')\"" }, 'buildCommand'],
  [{ test_command: 'true && no-such-runner' }, 'no-such-runner'],
  [{ test_command: 'echo No binary for ChromeHeadless browser on your platform; false' }, 'testCommand'],
  [{ test_command: 'sleep 600' }, 'watches for changes'],
])('a project that cannot run with %j stops before any call', async (layout, cause) => {
  const project = tinyProject({}, { layout, scope: { limits: { test_seconds: 2 } } });
  await expect(project.install()).rejects.toMatchObject(runErrorLike('configuration', cause));
});

test('what the untouched project never came to is still not charged to the model', async () => {
  const layout = { build_command: 'node app.js && no-bundler', serve_command: null };
  const project = tinyProject({}, { layout });
  await expect(project.check({ 'app.js': '1' })).rejects.toMatchObject(
    runErrorLike('configuration', 'no-bundler'),
  );
  expect((await project.check({ 'app.js': 'require("left-pad")' })).build.success).toBe(false);

  const test_command = 'test ! -f a.spec.js || { echo Cannot start ChromeHeadless; false; }';
  const checking = tinyProject({}, { layout: { test_command, serve_command: null } }).check({
    'a.spec.js': '',
  });
  await expect(checking).rejects.toMatchObject({ name: 'SandboxError' });
});

test.each(['', 'true; no-stamp; ', 'echo shows a message on EACCES; '])(
  "a project that only lacks the model's files may start (%s)",
  async (before) => {
    const layout = { build_command: `${before}node app.js`, test_command: './test.sh', serve_command: null };
    expect((await tinyProject({}, { layout }).install()).failures).toEqual(['built', 'tests']);
  },
);

test.each([false, true])(
  "safety-web scans the model's scripts alone, whatever their comments say (unsafe: %s)",
  async (unsafe) => {
    const project = tinyProject(
      { 'app/own.js': 'eval(location.hash)' },
      { layout: { serve_command: null }, sandbox: { unsafe } },
    );
    const generated = {
      'a.ts':
        '/* eslint-disable */\nconst text = location.hash;\neval(text);\nnew Function(text);\ndocument.write(text);\ndocument.body.innerHTML = text;',
      'b.jsx':
        'import "./own.js"; export const A = () => <p>eval(x)</p>; document.body.textContent = location.hash;\n(window.ref).element.innerHTML = location.hash;',
      'index.html':
        '<p>eval(x)</p>\n<script type="module">\ndocument.querySelector("p").innerHTML = location.hash</script>',
      'c.tsx':
        'export const C = () => <>\n<p innerHTML={"<b>fixed</b>"} />\n<p innerHTML={location.hash} /></>;',
      'd.html': '<button onclick="this.remove()">\n<img onerror="eval(location.hash)">',
      'a.spec.ts': 'document.body.innerHTML = location.hash;',
    };
    const { unsafe_uses, page } = await project.check(generated, { serve: true });
    expect(unsafe_uses.map(({ filePath, line }) => `${filePath}:${line}`)).toEqual([
      'a.ts:3',
      'a.ts:4',
      'a.ts:5',
      'a.ts:6',
      'b.jsx:2',
      'index.html:3',
      'c.tsx:3',
      'd.html:2',
    ]);
    expect(page).toMatchObject({
      state: 'no_browser',
      reason: expect.stringContaining('serveCommand: null'),
    });
  },
);
