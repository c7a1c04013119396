import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { listProjectFiles } from '../../../../activities/project/workspace/list-project-files';
import { folderWith } from './tiny-project';

const empty = (...names) => Object.fromEntries(names.map((name) => [name, '']));
const list = (folder, project_template, source_directory) =>
  listProjectFiles({ config_path: join(folder, 'config.js'), project_template, source_directory });

test('the source directory lies over the template', async () => {
  const folder = folderWith(empty('t/b', 't/c', 't/d/x', 't/e', 's/a', 's/b', 's/d', 's/e/x'));
  expect([...(await list(folder, 't', 's'))]).toEqual([
    ['a', join(folder, 's/a')],
    ['b', join(folder, 's/b')],
    ['c', join(folder, 't/c')],
    ['d', join(folder, 's/d')],
    ['e/x', join(folder, 's/e/x')],
  ]);
  expect((await list(folder, null, null)).size).toBe(0);
  await expect(list(folder, 'gone', null)).rejects.toThrow(/gone is not a folder/);
});

test('secrets, dependencies and our own output are left out, also behind a link', async () => {
  const hidden = ['.env', '.env.production', 'apis.key', '.npmrc', '.git/x', 'a/node_modules/x', 'reports/x'];
  const folder = folderWith(empty('a/reports/kept', '.prismflow/x', ...hidden));
  symlinkSync('.env', join(folder, 'to-secret'));
  symlinkSync(folderWith(empty('x')), join(folder, 'outside'));
  symlinkSync('..', join(folder, 'a/loop'));
  symlinkSync('a/reports', join(folder, 'inside'));
  expect([...(await list(folder, null, '.')).keys()]).toEqual(['a/reports/kept', 'inside/kept']);
});
