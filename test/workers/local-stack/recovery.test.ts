import { spawn } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { SEARCH_ATTRIBUTES } from '../../../contracts/task-queues';
import { identifyProcess, isRunning } from '../../../workers/local-stack/process-identity';
import { appendLog, MAX_LOG_BYTES } from '../../../workers/local-stack/server-process';
import { findProgram } from '../../../workers/programs/find-program';
import { BOTH, eventually, redisCall, stackFixture } from './stack-fixture';

const stack = stackFixture();

/** With no retries, so a server that is not ready fails the test. */
async function withTemporal<T>(joined, use: (client: Client) => Promise<T>): Promise<T> {
  const connection = await Connection.connect({ address: joined.temporalAddress, interceptors: [] });
  try {
    return await use(new Client({ connection }));
  } finally {
    await connection.close();
  }
}

const startRun = (joined, workflowId = 'run') =>
  withTemporal(joined, (client) =>
    client.workflow.start('any', {
      workflowId,
      taskQueue: 'any',
      searchAttributes: Object.fromEntries(Object.values(SEARCH_ATTRIBUTES).map((name) => [name, ['value']])),
    }),
  );

const runStatus = async (joined) =>
  (await withTemporal(joined, (client) => client.workflow.getHandle('run').describe())).status.name;

test('Temporal is ready on return, and keeps its runs when it starts on other ports', async () => {
  const first = await stack.join({ needs: BOTH });
  await startRun(first);
  await first.leave();
  const second = await stack.join({ needs: BOTH });
  expect(await runStatus(second)).toBe('RUNNING');
  await startRun(second, 'another');
  expect(existsSync(join(stack.home, 'temporal/temporal.db'))).toBe(true);
  await eventually(async () =>
    expect(await (await fetch(`${second.uiUrl}/api/v1/namespaces/default/workflows`)).text()).toContain(
      'another',
    ),
  );
});

test.each([[['temporal', 'redis']], [['supervisor']], [['supervisor', 'temporal', 'redis']]])(
  'after SIGKILL of %j, an attached command has its data at the same addresses',
  async (names) => {
    const joined = await stack.join({ needs: BOTH, resident: true });
    await startRun(joined);
    await redisCall(joined, 'set', 'key', 'paid for');
    const old = await stack.kill(...names);
    await eventually(() => expect([old.temporal, old.redis].map(isRunning)).toEqual([false, false]));
    expect(await eventually(() => redisCall(joined, 'get', 'key'))).toBe('paid for');
    expect(await eventually(() => runStatus(joined))).toBe('RUNNING');
    expect((await stack.join()).hasResident).toBe(true);
  },
);

test('a newcomer keeps the ports of a command that has yet to rejoin', async () => {
  const slow = await stack.command();
  slow.child.kill('SIGSTOP');
  await stack.kill('supervisor');
  expect((await stack.join()).redisUrl).toBe(slow.redisUrl);
});

test('leaving during a rejoin leaves no server behind', async () => {
  const joined = await stack.join({ needs: BOTH });
  const old = await stack.kill('supervisor');
  await joined.leave();
  await eventually(() => expect([old.temporal, old.redis].map(isRunning)).toEqual([false, false]));
  await eventually(() => expect(existsSync(join(stack.home, 'stack.json'))).toBe(false));
});

test('the servers stop even if their folder was deleted meanwhile', async () => {
  const joined = await stack.join();
  const { redis, supervisor } = stack.record();
  rmSync(stack.home, { recursive: true });
  await joined.leave();
  await eventually(() => expect([redis, supervisor].map(isRunning)).toEqual([false, false]));
});

async function crashWithOrphanRedis() {
  const command = await stack.command();
  await redisCall(command, 'set', 'key', 'paid for');
  command.child.kill('SIGSTOP');
  const record = await stack.kill('supervisor');
  command.child.kill('SIGKILL');
  return record;
}

test('the next command ends an orphan, but not a stranger with a recorded pid', async () => {
  const record = await crashWithOrphanRedis();
  const stranger = spawn('sleep', ['600']);
  try {
    const identity = identifyProcess(stranger.pid);
    const reused = { pid: stranger.pid, started: 'long ago' };
    writeFileSync(join(stack.home, 'stack.json'), JSON.stringify({ ...record, temporal: reused }));
    writeFileSync(join(stack.home, 'lock/7'), JSON.stringify({ ...reused, folder_id: record.folder_id }));
    expect(await redisCall(await stack.join(), 'get', 'key')).toBe('paid for');
    expect([record.redis, identity].map(isRunning)).toEqual([false, true]);
  } finally {
    stranger.kill();
  }
});

test('damaged records and a write cut short do not stop a start', async () => {
  await crashWithOrphanRedis();
  await stack.kill('redis');
  const folder = join(stack.home, 'redis');
  const log = readdirSync(folder, { recursive: true }).find((name) =>
    /(incr|appendonly)\.aof$/.test(`${name}`),
  );
  appendFileSync(join(folder, `${log}`), '*3\r\n$3\r\nset\r\n$3\r\nke');
  writeFileSync(join(stack.home, 'stack.json'), '{"superv');
  writeFileSync(join(stack.home, 'lock/1'), '');
  const onProgress = jest.fn();
  expect(await redisCall(await stack.join({ onProgress }), 'get', 'key')).toBe('paid for');
  expect(onProgress.mock.calls).toEqual([[expect.stringContaining('dropped an incomplete write')]]);
});

describe('data that Redis has lost', () => {
  const log = () => join(stack.home, 'redis/appendonlydir/appendonly.aof.1.incr.aof');
  async function warningsOfWriting(key: string) {
    const warnings = [];
    const joined = await stack.join({ onProgress: (message) => warnings.push(message) });
    await redisCall(joined, 'set', key, 'paid for');
    await joined.leave();
    return warnings;
  }

  test('is told of once, after an older copy was restored', async () => {
    const backup = join(stack.root, 'backup');
    await warningsOfWriting('first');
    cpSync(join(stack.home, 'redis'), backup, { recursive: true });
    expect(await warningsOfWriting('second')).toEqual([]);
    cpSync(backup, join(stack.home, 'redis'), { recursive: true });
    expect(await warningsOfWriting('third')).toEqual([expect.stringContaining('Redis has lost data')]);
    expect(await warningsOfWriting('fourth')).toEqual([]);
  });

  test('is told to a command that is attached while Redis restarts', async () => {
    await warningsOfWriting('first');
    const onProgress = jest.fn();
    await stack.join({ onProgress });
    const { supervisor } = stack.record();
    process.kill(supervisor.pid, 'SIGSTOP');
    truncateSync(log(), 30);
    await stack.kill('redis').finally(() => process.kill(supervisor.pid, 'SIGCONT'));
    await eventually(() =>
      expect(onProgress.mock.calls).toEqual([[expect.stringMatching(/^Warning: Redis/)]]),
    );
  });
});

describe('when another server appears on PATH', () => {
  /** What Debian's Redis 7.0 says of Valkey 9's files. */
  const REFUSAL =
    'echo "# Bad file format reading the append only file appendonly.aof.1.base.rdb: make a backup of your AOF file, then use ./redis-check-aof --fix"; exit 1';
  function onPath(programs: Record<string, string>, rest = `:${process.env.PATH}`) {
    for (const [name, script] of Object.entries(programs))
      writeFileSync(join(stack.root, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    return { PATH: stack.root + rest };
  }
  async function writeFolder() {
    const joined = await stack.join({ needs: BOTH });
    await Promise.all([redisCall(joined, 'set', 'key', 'paid for'), startRun(joined)]);
    await joined.leave();
  }

  test.each(['is recorded', 'is not recorded'])('a folder whose server %s opens whole', async (how) => {
    await writeFolder();
    if (how === 'is not recorded')
      for (const name of ['redis', 'temporal'])
        rmSync(join(stack.home, name, 'last-opened-by'), { force: true });
    const real = { redis: await findProgram('redis'), temporal: await findProgram('temporal') };
    const env = onPath({ 'redis-server': REFUSAL, 'valkey-server': `exec '${real.redis}' "$@"` });
    if (real.temporal.includes('prismflow')) onPath({ temporal: 'exit 1' });
    const command = await stack.command({ needs: BOTH }, env);
    expect([command.error, await redisCall(command, 'get', 'key')]).toEqual([undefined, 'paid for']);
    expect(await runStatus(command)).toBe('RUNNING');
  });

  test('the next server is tried, and if none can read the files, no repair is advised', async () => {
    await writeFolder();
    const env = { ...onPath({ 'redis-server': REFUSAL }, ''), XDG_CACHE_HOME: stack.root };
    const { error } = await stack.command({}, env);
    expect(error).toContain(`Put the server that wrote them on PATH: ${await findProgram('redis')}`);
    expect(error).not.toMatch(/--fix|Bad file/);
    onPath({ 'valkey-server': `exec '${await findProgram('redis')}' "$@"` });
    expect(await redisCall(await stack.command({}, env), 'get', 'key')).toBe('paid for');
  });

  test('a folder cannot name a program of its own to run', async () => {
    await writeFolder();
    onPath({ stranger: `touch '${stack.root}/ran'` });
    writeFileSync(join(stack.home, 'redis/last-opened-by'), join(stack.root, 'stranger'));
    expect(await redisCall(await stack.join(), 'get', 'key')).toBe('paid for');
    expect(existsSync(join(stack.root, 'ran'))).toBe(false);
  });
});

test('a database left half made by the first start is made again', async () => {
  const joining = stack.join({ needs: BOTH });
  const database = join(stack.home, 'temporal/temporal.db');
  while (!existsSync(database)) await new Promise((resolve) => setTimeout(resolve, 1));
  await stack.kill('supervisor', 'temporal');
  const joined = await joining;
  await eventually(() => startRun(joined));
  expect(await runStatus(joined)).toBe('RUNNING');
});

test('a damaged database is reported and kept', async () => {
  const database = join(stack.home, 'temporal/temporal.db');
  mkdirSync(join(stack.home, 'temporal'), { recursive: true });
  writeFileSync(database, 'not SQLite'.repeat(100));
  await expect(stack.join({ needs: BOTH })).rejects.toThrow(/Temporal did not start[^]*temporal\.log:\n./);
  expect(readFileSync(database, 'utf8')).toContain('not SQLite');
});

test('a log keeps two bounded parts', () => {
  const path = join(stack.root, 'server.log');
  for (let part = 0; part < 50; part++) appendLog(path, `${'x'.repeat(65_000)} ${part}\n`);
  expect(readdirSync(stack.root).sort()).toEqual(['server.log', 'server.log.1']);
  expect(statSync(`${path}.1`).size).toBeLessThanOrEqual(MAX_LOG_BYTES);
  expect(readFileSync(path, 'utf8').endsWith(' 49\n')).toBe(true);
});
