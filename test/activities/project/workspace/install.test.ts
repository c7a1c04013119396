import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { folderWith, processesWith, runErrorLike, tinyProject, until } from './tiny-project';

const NEEDS_ONE = { 'app/package.json': { dependencies: { one: '1' } } };

/** A `yarn` whose install is a shell script, so that no registry is needed. */
function withInstall(script, env = {}) {
  const tools = folderWith({ yarn: `#!/bin/sh\n[ "$1" = install ] || exit 0\nhere=\${0%/*}\n${script}` });
  chmodSync(join(tools, 'yarn'), 0o755);
  const options = {
    layout: { package_manager: 'yarn' },
    env: { PATH: `${tools}:${process.env.PATH}`, ...env },
  };
  return { ...tinyProject(NEEDS_ONE, options), tools };
}

test('npm installs a project elsewhere, and its scripts then run in the sandbox', async () => {
  const project = tinyProject(
    {
      'app/package.json': {
        scripts: { build: 'node -p "require(\'one\')"' },
        dependencies: { one: 'file:lib' },
      },
      'app/lib/package.json': { name: 'one', version: '1.0.0' },
      'app/lib/index.js': 'module.exports = "from one"',
    },
    { layout: { build_command: 'npm run -s build' } },
  );
  await project.install();
  expect((await project.check()).build.output).toBe('from one');
  expect(readdirSync(join(project.folder, 'app'))).toEqual(['build.js', 'lib', 'package.json', 'server.js']);
});

test('concurrent calls install once, without keys, and no build can change the result', async () => {
  const script =
    'echo "run $OPENAI_API_KEY" >> $here/runs; sleep 0.3; mkdir -p node_modules/one; cd node_modules/one; echo 1 > a; chmod 777 . a';
  const project = withInstall(script, { OPENAI_API_KEY: 'secret' });
  await Promise.all([project.install(), project.install(), project.check()]);
  const code = `const fs = require('fs');
    console.log(fs.readdirSync('node_modules').join());
    fs.mkdirSync('node_modules/.vite-temp');
    try { fs.writeFileSync('node_modules/one/a', '2') } catch (error) { console.log(error.code) }`;
  for (let time = 0; time < 2; time += 1) {
    expect((await project.check({ 'build.js': code })).build.output).toBe('one\nEROFS');
  }
  expect(readFileSync(join(project.tools, 'runs'), 'utf8')).toBe('run \n');

  writeFileSync(join(project.folder, 'app/package.json'), '{"dependencies":{"one":"2"}}');
  await project.install();
  expect(readFileSync(join(project.tools, 'runs'), 'utf8')).toBe('run \nrun \n');
});

test('an install that is killed midway is done again', async () => {
  const project = withInstall('mkdir node_modules; [ -e $here/began ] || { touch $here/began; sleep 600; }');
  const installing = project.install();
  await until(() => existsSync(join(project.tools, 'began')));
  process.kill(Number(processesWith(join(project.tools, 'yarn'))[0]), 'SIGKILL');
  await expect(installing).rejects.toMatchObject({ name: 'SandboxError' });
  expect(readdirSync(project.cache)).toEqual([expect.stringMatching(/\.lock$/)]);
  await project.install();
  expect(readdirSync(project.cache)).toHaveLength(2);
});

test("an install leaves no process, and clears another project's abandoned draft", async () => {
  const project = withInstall(`setsid sh -c 'touch $0/began; while [ -d $0 ]; do sleep 0.1; done' $here &
until [ -e $here/began ]; do sleep 0.05; done`);
  const folders = [`npm-${'0'.repeat(24)}.draft-abcdefgh`, 'notes.draft-december'].map((name) =>
    join(project.cache, name),
  );
  for (const folder of folders) mkdirSync(folder, { recursive: true });
  await project.install();
  expect([processesWith(project.tools), folders.map(existsSync)]).toEqual([[], [false, true]]);
});

test("a failed install gives its log's end, without a token", async () => {
  const project = withInstall('echo "no such package, $NPM_TOKEN" >&2; exit 1', {
    NPM_TOKEN: 'a-long-token',
  });
  await expect(project.install()).rejects.toMatchObject(
    runErrorLike('configuration', 'no such package, ***'),
  );
});

test('an install gets the variables that .npmrc names, and no others', async () => {
  const project = withInstall('echo "[$NAMED|$OTHER|$OPENAI_API_KEY]"; exit 1', {
    NAMED: 'a',
    OTHER: 'b',
    OPENAI_API_KEY: 'c',
  });
  writeFileSync(join(project.folder, 'app/.npmrc'), 'a=${NAMED}\nc=${OPENAI_API_KEY}');
  await expect(project.install()).rejects.toMatchObject(runErrorLike('configuration', '[a||]'));
});

test.each([
  ['there is no node_modules', NEEDS_ONE, { layout: { skip_install: true } }],
  ['cannot be read as a package.json', { 'app/package.json': '{' }, {}],
  ['lies outside the project', { 'app/package.json': { dependencies: { one: 'file:../one' } } }, {}],
  ['buildCommand: no-such-tool', {}, { layout: { build_command: 'no-such-tool build' } }],
  ['PRISMFLOW_PROJECT_DISK_MIB must be', {}, { env: { PRISMFLOW_PROJECT_DISK_MIB: '1G' } }],
])('refused before any call: %s', async (text, files, options) => {
  await expect(tinyProject(files, options).install()).rejects.toMatchObject(
    runErrorLike('configuration', text),
  );
});

test("skipInstall follows a workspace's links to its store and its own packages", async () => {
  const project = tinyProject(
    {
      'app/package.json': { dependencies: { one: '1', ui: 'workspace:*' } },
      'node_modules/.pnpm/one@1/node_modules/one/index.js': 'module.exports = 1',
      'node_modules/hoisted/index.js': 'module.exports = 2',
      'ui/package.json': {},
      'ui/index.js': 'module.exports = require("fs").readdirSync(__dirname).join()',
      'ui/.env': '',
    },
    { layout: { skip_install: true } },
  );
  const modules = join(project.folder, 'app/node_modules');
  mkdirSync(modules);
  symlinkSync('../../node_modules/.pnpm/one@1/node_modules/one', join(modules, 'one'));
  symlinkSync('../../ui', join(modules, 'ui'));
  const { build } = await project.check({
    'build.js': 'console.log(...["one", "hoisted", "ui"].map(require))',
  });
  expect(build.output).toBe('1 2 index.js,package.json');
  expect(existsSync(project.cache)).toBe(false);
});
