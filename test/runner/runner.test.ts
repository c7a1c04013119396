import { spawnSync } from 'node:child_process';
import { findPython } from '../../activities/sandbox/find-python';
import { PACKAGE_ROOT } from '../../formats/folders';

test("the runner's unit tests pass", async () => {
  const { executable } = await findPython();
  const { status, stderr } = spawnSync(executable, ['-B', '-m', 'unittest', 'discover', '-s', __dirname], {
    cwd: PACKAGE_ROOT,
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(stderr);
  expect(stderr).toMatch(/^Ran [1-9]\d* tests/m);
});
