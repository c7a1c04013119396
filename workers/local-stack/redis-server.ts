import { existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LOOPBACK } from './free-port';
import type { ServerDefinition } from './server-process';

const SETTINGS = {
  bind: LOOPBACK,
  dir: '.',
  save: '',
  appendonly: 'yes',
  // With `everysec`, a slow disk makes Redis acknowledge writes that it holds only in memory.
  appendfsync: 'always',
  'aof-load-truncated': 'yes',
  // Every make reads plain commands, but each has its own versions of the binary format.
  'aof-use-rdb-preamble': 'no',
};

/** Where Redis 7 and Valkey keep the append-only file, in numbered parts. Redis 6 keeps one file beside it. */
const PARTS = 'appendonlydir';
const SINGLE_FILE = 'appendonly.aof';

/** The list of the parts in use, or '' if there are none. */
function manifestIn(folder: string): string {
  const path = join(folder, PARTS, `${SINGLE_FILE}.manifest`);
  return existsSync(path) ? readFileSync(path, 'utf8') : '';
}

/** The end of the append-only file. It only moves forward, unless data is lost. */
interface Position {
  part: number;
  bytes: number;
}

const isBefore = (a: Position, b: Position): boolean => (a.part - b.part || a.bytes - b.bytes) < 0;

function positionIn(folder: string): Position {
  const part = Math.max(0, ...(manifestIn(folder).match(/\d+(?=\.incr\.aof)/g) ?? []).map(Number));
  const file = part > 0 ? join(PARTS, `${SINGLE_FILE}.${part}.incr.aof`) : SINGLE_FILE;
  return { part, bytes: statSync(join(folder, file), { throwIfNoEntry: false })?.size ?? 0 };
}

/** Outside Redis's folder, so that restoring an older copy of that leaves it. */
const positionFile = (folder: string): string => join(folder, '..', 'lock', 'redis-position');

function savedPosition(folder: string): Position {
  try {
    return { part: 0, bytes: 0, ...JSON.parse(readFileSync(positionFile(folder), 'utf8')) } as Position;
  } catch {
    return { part: 0, bytes: 0 };
  }
}

function savePosition(folder: string): void {
  try {
    const position = positionIn(folder);
    // The single file shrinks whenever it is compacted.
    if (position.part === 0 || JSON.stringify(position) === JSON.stringify(savedPosition(folder))) return;
    writeFileSync(`${positionFile(folder)}.draft`, JSON.stringify(position));
    renameSync(`${positionFile(folder)}.draft`, positionFile(folder));
  } catch {
    // A full disk is no reason to take the servers down.
  }
}

let beforeLoading: Position;

function describeLoss(folder: string): string | undefined {
  const loaded = positionIn(folder);
  const outcome = 'Any result or reply that is missing is paid for again when its study carries on.';
  if (isBefore(loaded, savedPosition(folder)))
    return `Warning: Redis has lost data: its files in ${folder} hold less than when it last ran. ${outcome}`;
  if (isBefore(loaded, beforeLoading))
    return `Warning: Redis dropped an incomplete write at the end of its file in ${folder}. Unless it was killed while writing, data was lost. ${outcome}`;
  if (loaded.part > 0 && existsSync(join(folder, SINGLE_FILE)))
    return `Warning: Redis does not read ${join(folder, SINGLE_FILE)}, which Redis 6 wrote beside the other data. To open it, move it to the redis folder of a new PRISMFLOW_HOME.`;
  return undefined;
}

export const REDIS_SERVER: ServerDefinition = {
  name: 'redis',
  title: 'Redis',
  portNames: ['redis'],
  args: (ports, folder) =>
    Object.entries({
      ...SETTINGS,
      port: ports.redis,
      // Redis 6 refuses this setting. Without it, it would overlook the data and start empty.
      ...(manifestIn(folder) && { appenddirname: PARTS }),
    }).flatMap(([key, value]) => [`--${key}`, `${value}`]),
  // With this, Valkey reads the binary format of Redis 7.4 and later, which earlier releases let it write.
  optionalFlags: (folder) =>
    manifestIn(folder).includes('.rdb')
      ? [{ args: ['--rdb-version-check', 'relaxed'], refusal: />>> 'rdb-version-check/ }]
      : [],
  foreignFilesPattern:
    /Bad file format.*\.rdb|Wrong signature|Can't handle RDB format version|>>> 'appenddirname/,
  readyPattern: /ready to accept connections/i,
  stopSignal: 'SIGTERM',

  beforeStart(folder) {
    beforeLoading = positionIn(folder);
  },

  afterStart(folder) {
    const warning = describeLoss(folder);
    savePosition(folder);
    return warning;
  },

  checkpoint: savePosition,
};
