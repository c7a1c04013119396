import { spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';

const INSTALLING = 'Installing packages (npm ci)...\n';
const BUILDING = 'Building prismflow...\n';

let root: string;

function write(name: string, content: unknown) {
  mkdirSync(dirname(join(root, name)), { recursive: true });
  writeFileSync(join(root, name), typeof content === 'string' ? content : JSON.stringify(content));
}

/** A small project whose one package is a local folder, so real npm needs no network. */
function writeProject({ node = '>=20.9', build = 'mkdir -p dist && cp source/* dist' } = {}) {
  const devDependencies = { tool: 'file:tool' };
  const prepare = 'node scripts/ready.js --no-install';
  write('package.json', { engines: { node }, scripts: { build, prepare }, devDependencies });
  write('tool/package.json', { name: 'tool', version: '1.0.0' });
  write('package-lock.json', {
    lockfileVersion: 3,
    packages: {
      '': { devDependencies },
      'node_modules/tool': { resolved: 'tool', link: true },
      tool: { version: '1.0.0', dev: true },
    },
  });
}

function ready(...flags: string[]) {
  const env = {
    PATH: process.env.PATH,
    HOME: root,
    NODE_ENV: 'production',
    npm_config_offline: 'true',
    npm_config_update_notifier: 'false',
  };
  return spawnSync(process.execPath, [join(root, 'scripts/ready.js'), ...flags], { encoding: 'utf8', env });
}

beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'prismflow-ready-'));
  cpSync(join(PACKAGE_ROOT, 'scripts/ready.js'), join(root, 'scripts/ready.js'));
  write('tsconfig.json', { include: ['*.ts', 'source'] });
  write('source/a.ts', '');
});
afterEach(() => rmSync(root, { recursive: true, force: true }));

test('installs and builds a fresh clone, and later only what is stale', () => {
  writeProject();
  expect(ready()).toMatchObject({ status: 0, stdout: '', stderr: INSTALLING + BUILDING });
  expect(ready()).toMatchObject({ status: 0, stdout: '', stderr: '' });
  write('source/b.ts', '');
  rmSync(join(root, 'source/a.ts'));
  expect(ready().stderr).toBe(BUILDING);
  expect(['a.ts', 'b.ts'].map((name) => existsSync(join(root, 'dist', name)))).toEqual([false, true]);
  utimesSync(join(root, 'node_modules/.package-lock.json'), 1, 1);
  expect(ready().stderr).toBe(INSTALLING);
});

test('never installs through a linked node_modules', () => {
  writeProject();
  write('shared/package/index.js', '');
  symlinkSync(join(root, 'shared'), join(root, 'node_modules'));
  expect(ready()).toMatchObject({ status: 0, stderr: BUILDING });
  expect(existsSync(join(root, 'shared/package/index.js'))).toBe(true);
});

test('a failed build shows its output, and is not taken for done', () => {
  writeProject({ build: 'mkdir -p dist; echo TS$((2322)); exit 2' });
  symlinkSync(join(root, 'tool'), join(root, 'node_modules'));
  expect(ready()).toMatchObject({ status: 1, stderr: expect.stringContaining('TS2322') });
  expect(ready().status).toBe(1);
});

test('an old Node is refused', () => {
  writeProject({ node: '>=100.1' });
  expect(ready()).toMatchObject({ status: 1, stderr: expect.stringContaining('needs Node 100.1 or later') });
});

test("npm's prepare builds once, installs nothing, and says when it cannot build", () => {
  writeProject();
  expect(ready('--no-install')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--include=dev'),
  });
  write('node_modules/typescript/package.json', {});
  expect(ready('--no-install')).toMatchObject({ status: 0, stderr: BUILDING });
  expect(ready('--no-install')).toMatchObject({ status: 0, stderr: '' });
});
