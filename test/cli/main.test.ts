import { spawnSync } from 'node:child_process';
import { PACKAGE_ROOT } from '../../formats/folders';

test('--help loads no package but the one that reads the flags', () => {
  const script = `process.on('exit', () => console.error(JSON.stringify(Object.keys(require.cache))));
    require('./dist/cli/main.js').main(['node', 'prismflow', '--help']);`;
  const { stdout, stderr } = spawnSync(process.execPath, ['-e', script], {
    cwd: PACKAGE_ROOT,
    encoding: 'utf8',
  });
  const packages = JSON.parse(stderr).flatMap((path) => /node_modules\/([^/]+)/.exec(path)?.[1] ?? []);

  expect(stdout).toContain('run one evaluation');
  expect([...new Set(packages)]).toEqual(['commander']);
});
