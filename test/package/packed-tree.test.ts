import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';
import { packageUser } from './package-user';

// Checking every declaration file takes tsc minutes on a busy machine.
jest.setTimeout(600_000);

const own = (path: string) => readFileSync(join(PACKAGE_ROOT, path), 'utf8');
const { dependencies } = JSON.parse(own('package.json'));
const user = packageUser();
const packed = (path: string) => readFileSync(join(user.installed, path), 'utf8');
let files: string[];

// Only the declared dependencies are linked, so that the use of any other fails.
beforeAll(() => {
  const args = ['pack', '--json', '--ignore-scripts', '--pack-destination', user.folder];
  const [tarball] = JSON.parse(execFileSync('npm', args, { cwd: PACKAGE_ROOT, encoding: 'utf8' }));
  files = tarball.files.map(({ path }) => path);
  mkdirSync(user.installed, { recursive: true });
  execFileSync('tar', [
    '-xzf',
    join(user.folder, tarball.filename),
    '-C',
    user.installed,
    '--strip-components=1',
  ]);
  for (const name of Object.keys(dependencies)) {
    const link = join(user.folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(PACKAGE_ROOT, 'node_modules', name), link);
  }
});
afterAll(() => user.close());

test('ships every asset, and no test, source, build record or key', () => {
  const assets = ['LICENSE', 'activities', 'configs', 'api/redoc', 'examples'];
  const tracked = execFileSync('git', ['ls-files', ...assets], { cwd: PACKAGE_ROOT, encoding: 'utf8' });
  const needed = tracked.split('\n').filter((path) => path && !/^activities.*\.ts$|README/.test(path));
  expect(needed.filter((path) => !files.includes(path))).toEqual([]);
  const unwanted =
    /^(dist\/)?(test|bench|scripts|docs\/images)\/|(^|\/)\.|__pycache__|apis\.key|^(?!examples\/(environments\/environments|repository)\/).*(?<!\.d|_starter)\.tsx?$/;
  expect(files.filter((path) => unwanted.test(path))).toEqual([]);
});

test('names no folder of the machine that built it, and no registry', () => {
  const folders = [join(PACKAGE_ROOT, 'dist/'), realpathSync(join(PACKAGE_ROOT, 'node_modules'))];
  const leaks = (text: string) => folders.some((folder) => text.includes(folder));
  expect(files.filter((path) => leaks(packed(path)))).toEqual([]);
  const sourceMap = Buffer.from(
    packed('dist/workflow-bundle.js').split('base64,').at(-1),
    'base64',
  ).toString();
  expect(JSON.parse(sourceMap).sources).toContain('./dist/workflows/index.js');
  expect(leaks(sourceMap)).toBe(false);
  expect(own('package-lock.json')).not.toMatch(/"resolved": "http/);
});

test('declares every package that it loads', () => {
  const loaded = files
    .filter((path) => /^dist\/(?!report-page|safety-web|workflow-bundle).*\.js$/.test(path))
    .flatMap((path) => [...packed(path).matchAll(/\b(?:require|import)\(["']((?:@[\w-]+\/)?[\w:-]+)/g)])
    .map(([, name]) => name);
  expect(loaded).toContain('ioredis');
  expect(loaded.filter((name) => !isBuiltin(name) && !(name in dependencies))).toEqual([]);
});

test('pins the SDK to the version that made the workflow bundle', () => {
  const { version } = JSON.parse(own('node_modules/@temporalio/worker/package.json'));
  for (const name of ['activity', 'client', 'common', 'worker', 'workflow'])
    expect(dependencies[`@temporalio/${name}`]).toBe(version);
});

test("the packed tree runs init's environment", async () => {
  expect(await user.prismflow('init')).toMatchObject({ status: 0 });
  const run = await user.prismflow('run', '--replay', 'starter.recording.json', '--json');
  expect(run).toMatchObject({ status: 0 });
  expect(JSON.parse(run.stdout)).toMatchObject({ environment: 'environment_starter', outcome: 'passed' });
});

test('a strict client script compiles, with the declarations checked too', async () => {
  expect(await user.compile()).toMatchObject({ status: 0, stdout: '' });
});
