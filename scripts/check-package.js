// Installs prismflow in an empty folder, from the tarball and from a git URL, and uses each as a user would.
// Then it upgrades to this tree from each release, in the middle of a study.
// It needs the npm registry and the git history. The git install takes the last commit.
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { pathToFileURL } = require('node:url');

const root = path.join(__dirname, '..');
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'prismflow-package-'));

const RELEASES = ['b926dd1', 'b12ee3b'];

function passesJest(file, variables) {
  const jest = [require.resolve('jest/bin/jest'), '--verbose', '--testMatch', `**/${file}`];
  const env = { ...process.env, ...variables };
  return spawnSync(process.execPath, jest, { cwd: root, env, stdio: 'inherit' }).status === 0;
}

function upgradesFrom(release) {
  const folder = path.join(scratch, release);
  execFileSync('git', ['clone', '--quiet', '--shared', '--no-checkout', root, folder]);
  execFileSync('git', ['checkout', '--quiet', release], { cwd: folder });
  console.log(`Upgrading from ${release}`);
  // Installs the release's own locked packages, and builds it.
  execFileSync(process.execPath, ['scripts/ready.js'], { cwd: folder, stdio: 'inherit' });
  return passesJest('upgrade.check.ts', { RELEASE_IN: folder });
}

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

function installsFrom(name) {
  const folder = path.join(scratch, name);
  fs.mkdirSync(folder);
  fs.writeFileSync(path.join(folder, 'package.json'), '{}');
  const source = SOURCES[name]();
  console.log(`npm install ${source}`);
  const install = ['install', '--engine-strict', '--no-audit', '--no-fund', source];
  if (spawnSync('npm', install, { cwd: folder, stdio: 'inherit' }).status !== 0) return false;
  return passesJest('installed.check.ts', { INSTALLED_IN: folder });
}

try {
  const all = [...Object.keys(SOURCES), ...RELEASES];
  const names = process.argv.length > 2 ? process.argv.slice(2) : all;
  const unknown = names.find((name) => !all.includes(name));
  if (unknown) throw new Error(`No such source or release: "${unknown}". There are: ${all.join(', ')}.`);
  const passes = (name) => (RELEASES.includes(name) ? upgradesFrom(name) : installsFrom(name));
  process.exitCode = names.map(passes).every(Boolean) ? 0 : 1;
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
