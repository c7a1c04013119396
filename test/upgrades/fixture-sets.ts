import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { PACKAGE_ROOT } from '../../formats/folders';

export const FIXTURES = join(PACKAGE_ROOT, 'test', 'fixtures');

/** The names of the recorded sets, oldest first. */
export const fixtureSets = () =>
  readdirSync(FIXTURES)
    .filter((name) => /^v\d+$/.test(name))
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));

type FixtureFile = 'histories' | 'cross-check-histories' | 'redis' | 'opened' | 'user-files';

export const readFixture = (set: string, name: FixtureFile) =>
  JSON.parse(gunzipSync(readFileSync(join(FIXTURES, set, `${name}.json.gz`))).toString());
