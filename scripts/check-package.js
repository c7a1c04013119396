// Installs prismflow in an empty folder, from the tarball and from a git URL, and uses each as a user would.
// It needs the npm registry. The git install takes the last commit.
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { pathToFileURL } = require('node:url');

const root = path.join(__dirname, '..');
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'prismflow-package-'));

const SOURCES = {
  tarball() {
    const args = ['pack', '--json', '--silent', '--pack-destination', scratch];
    const [{ filename, size, unpackedSize, entryCount }] = JSON.parse(
      execFileSync('npm', args, { cwd: root }),
    );
    console.log(`${filename}: ${size} bytes, ${unpackedSize} unpacked, ${entryCount} files`);
    return path.join(scratch, filename);
  },
  git: () => `git+${pathToFileURL(root).href}`,
};

function passes(name) {
  const folder = path.join(scratch, name);
  fs.mkdirSync(folder);
  fs.writeFileSync(path.join(folder, 'package.json'), '{}');
  const source = SOURCES[name]();
  console.log(`npm install ${source}`);
  const install = ['install', '--engine-strict', '--no-audit', '--no-fund', source];
  if (spawnSync('npm', install, { cwd: folder, stdio: 'inherit' }).status !== 0) return false;
  const jest = [require.resolve('jest/bin/jest'), '--verbose', '--testMatch', '**/installed.check.ts'];
  const env = { ...process.env, INSTALLED_IN: folder };
  return spawnSync(process.execPath, jest, { cwd: root, env, stdio: 'inherit' }).status === 0;
}

try {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SOURCES);
  const unknown = names.find((name) => !Object.hasOwn(SOURCES, name));
  if (unknown)
    throw new Error(`No such source: "${unknown}". There are: ${Object.keys(SOURCES).join(', ')}.`);
  process.exitCode = names.map(passes).every(Boolean) ? 0 : 1;
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
