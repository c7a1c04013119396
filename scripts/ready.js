// Makes a fresh or changed clone ready to run. It needs no packages, and prints nothing when all is done.
const { spawnSync } = require('child_process');
const fs = require('fs');
const path = require('path');

const root = path.join(__dirname, '..');
const at = (name) => path.join(root, name);
const readJson = (name) => JSON.parse(fs.readFileSync(at(name), 'utf8'));
const changedMs = (name) => (fs.existsSync(at(name)) ? fs.statSync(at(name)).mtimeMs : 0);

const BUILD_RECORD = 'dist/.sources.json';

function fail(message) {
  console.error(message);
  process.exit(1);
}

function checkNodeVersion() {
  const needed = readJson('package.json').engines.node.replace('>=', '');
  if (process.versions.node.localeCompare(needed, 'en', { numeric: true }) < 0) {
    fail(`prismflow needs Node ${needed} or later, and this is ${process.versions.node}.`);
  }
}

function npm(progress, args) {
  console.error(progress);
  const result = spawnSync('npm', args, {
    cwd: root,
    encoding: 'utf8',
    maxBuffer: Infinity,
    shell: process.platform === 'win32',
  });
  if (result.status === 0) return;
  fail(
    `${result.error ? result.error.message : result.stdout + result.stderr}\n"npm ${args.join(' ')}" failed.`,
  );
}

function needsInstall() {
  const modules = fs.lstatSync(at('node_modules'), { throwIfNoEntry: false });
  // `npm ci` would empty the folder behind the link, which other clones share.
  if (modules && modules.isSymbolicLink()) return false;
  // npm writes this file last, so an interrupted install has none.
  if (changedMs('node_modules/.package-lock.json') < changedMs('package-lock.json')) return true;
  return Object.keys(readJson('package.json').devDependencies).some(
    (name) => !changedMs(`node_modules/${name}`),
  );
}

function filesUnder(name) {
  if (!fs.existsSync(at(name)) || path.basename(name) === '__pycache__') return [];
  if (!fs.statSync(at(name)).isDirectory()) return [name];
  return fs.readdirSync(at(name)).flatMap((entry) => filesUnder(`${name}/${entry}`));
}

function sourceTimes() {
  const rootSources = fs.readdirSync(root).filter((name) => name.endsWith('.ts'));
  const inputs = [
    ...readJson('tsconfig.json').include,
    ...rootSources,
    'tsconfig.json',
    'package-lock.json',
    'scripts',
    'viewer',
  ];
  return Object.fromEntries(inputs.flatMap(filesUnder).map((name) => [name, changedMs(name)]));
}

function builtTimes() {
  try {
    return readJson(BUILD_RECORD);
  } catch {
    return {};
  }
}

function buildIfStale() {
  const sources = sourceTimes();
  const built = builtTimes();
  if (JSON.stringify(sources) === JSON.stringify(built)) return;
  // tsc never removes the output of a deleted source.
  const lostSource = Object.keys(built).some((name) => name.endsWith('.ts') && !(name in sources));
  fs.rmSync(at(lostSource ? 'dist' : BUILD_RECORD), { recursive: true, force: true });
  npm('Building prismflow...', ['run', 'build']);
  fs.writeFileSync(at(BUILD_RECORD), JSON.stringify(sources));
}

checkNodeVersion();
// npm's `prepare` passes this flag: it runs within an install, and more than once for a git URL.
if (process.argv.includes('--no-install')) {
  if (changedMs('node_modules/typescript')) buildIfStale();
  else if (!changedMs('dist')) fail('Building prismflow needs its dev packages: run "npm ci --include=dev".');
} else {
  // No package needs its install script, and ours would build under the wrong heading.
  const args = ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  if (needsInstall()) npm('Installing packages (npm ci)...', args);
  buildIfStale();
}
