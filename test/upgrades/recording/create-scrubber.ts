import { realpathSync } from 'node:fs';
import { homedir, hostname, tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { digestOf } from '../../../contracts/digest';
import { PACKAGE_ROOT } from '../../../formats/folders';
import type { RedisData } from '../redis-data';

const BLOB_PREFIX = 'prismflow:blob:';

/** Takes the recording machine out of a text, and gives each blob that this changes its new hash. */
export function createScrubber(userFolder: string, data: RedisData) {
  const modules = dirname(dirname(realpathSync(require.resolve('ioredis/package.json'))));
  const paths = [
    [modules, '/prismflow/node_modules'],
    [realpathSync(userFolder), '/user'],
    [userFolder, '/user'],
    [PACKAGE_ROOT, '/prismflow'],
    [process.execPath, 'node'],
  ];
  const identity = new RegExp(`\\d+@${hostname().replaceAll('.', '\\.')}`, 'g');
  const leftovers = [`${tmpdir()}/prismflow`, `${homedir()}/`, `@${hostname()}`];
  const newRefs = new Map<string, string>();

  function renamed(ref: string): string {
    const blob = data[BLOB_PREFIX + ref];
    if (blob?.type !== 'string') return ref;
    if (!newRefs.has(ref)) newRefs.set(ref, digestOf(scrub(blob.value)));
    return newRefs.get(ref);
  }

  function scrub(text: string): string {
    const clean = paths
      .reduce((rest, [path, standIn]) => rest.replaceAll(path, standIn), text)
      .replace(identity, 'process@host')
      .replace(/\b[0-9a-f]{64}\b/g, renamed);
    const left = leftovers.find((each) => clean.includes(each));
    if (left) throw new Error(`A fixture would name this machine: ${clean.substr(clean.indexOf(left), 200)}`);
    return clean;
  }
  return scrub;
}
