import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { freePort } from '../../../workers/local-stack/free-port';
import { isRunning } from '../../../workers/local-stack/process-identity';
import { lockHolder } from '../../../workers/local-stack/stack-record';
import { findProgram } from '../../../workers/programs/find-program';
import { BOTH, eventually, redisCall, stackFixture } from './stack-fixture';

const stack = stackFixture();
const onLinux = process.platform === 'linux' ? test : test.skip;

function programOnPath(name: string, script: string) {
  writeFileSync(join(stack.root, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return { PATH: `${stack.root}:${process.env.PATH}` };
}

describe('sharing', () => {
  test('the servers stay until the last command leaves, and the data stays after', async () => {
    const first = await stack.join();
    expect(first).toMatchObject({ started: true, hasResident: false });
    expect(first.temporalAddress).toBeUndefined();
    const second = await stack.join({ needs: BOTH });
    expect(second.redisUrl).toBe(first.redisUrl);
    await first.leave();
    await redisCall(second, 'set', 'key', 'paid for');
    const record = stack.record();
    expect(record).toMatchObject({ temporal_address: second.temporalAddress, redis_url: second.redisUrl });
    await second.leave();
    expect([record.temporal, record.redis].map(isRunning)).toEqual([false, false]);
    expect(existsSync(join(stack.home, 'stack.json'))).toBe(false);
    expect(await redisCall(await stack.join(), 'get', 'key')).toBe('paid for');
  });

  test('commands that start at once get one server', async () => {
    const commands = await Promise.all([1, 2, 3, 4, 5].map(() => stack.command()));
    expect(new Set(commands.map(({ redisUrl }) => redisUrl)).size).toBe(1);
    expect(commands.filter(({ started }) => started)).toHaveLength(1);
  });

  test('no write is lost while commands come and go', async () => {
    const visit = async () => {
      for (let round = 0; round < 4; round++) {
        const joined = await stack.join();
        await redisCall(joined, 'incr', 'visits');
        await joined.leave();
      }
    };
    await Promise.all([visit(), visit(), visit()]);
    expect(await redisCall(await stack.join(), 'get', 'visits')).toBe('12');
  });

  test('Ctrl-C spares the servers, and SIGKILL of the last command stops them', async () => {
    const command = await stack.command();
    const { redis, supervisor } = stack.record();
    process.kill(-command.child.pid, 'SIGINT');
    await once(command.child.stdout, 'data');
    expect(await redisCall(command, 'info', 'server')).toContain(`process_id:${redis.pid}\r`);
    command.child.kill('SIGKILL');
    await eventually(() => expect([redis, supervisor].map(isRunning)).toEqual([false, false]));
  });

  test('a folder has one `up`, which other commands see', async () => {
    const up = await stack.join({ resident: true });
    await expect(stack.join({ resident: true })).rejects.toThrow(
      `already runs on ${stack.home} (pid ${process.pid})`,
    );
    expect(await stack.join()).toMatchObject({ hasResident: true, started: false, redisUrl: up.redisUrl });
    await up.leave();
    expect((await stack.join()).hasResident).toBe(false);
  });

  test('a copy of a running folder gets servers of its own', async () => {
    const original = await stack.join();
    const { redis } = stack.record();
    cpSync(stack.home, join(stack.root, 'copy'), { recursive: true });
    expect((await stack.join({ home: join(stack.root, 'copy') })).redisUrl).not.toBe(original.redisUrl);
    expect(isRunning(redis)).toBe(true);
  });

  test.each(['GET / HTTP/1.1\r\n\r\n', 'null\n', '{"token":"wrong"}\n'])(
    'the supervisor hangs up on %j',
    async (text) => {
      await stack.join();
      const holder = lockHolder(stack.home)!;
      const socket = connect(holder.port, '127.0.0.1').resume();
      socket.write(text);
      await once(socket, 'close');
      expect(socket.bytesRead).toBe(0);
      expect((await stack.join()).started).toBe(false);
      expect(lockHolder(stack.home)).toEqual(holder);
    },
  );
});

describe('ports', () => {
  test.each(['temporal', 'ui', 'redis'])(
    'a taken --%s-port is named, and nothing is left running',
    async (name) => {
      const port = await stack.takePort();
      await expect(stack.join({ needs: BOTH, ports: { [name]: port } })).rejects.toMatchObject({
        name: 'ConfigurationError',
        message: expect.stringContaining(`Port ${port} (--${name}-port) is taken`),
      });
      expect(existsSync(join(stack.home, 'stack.json'))).toBe(false);
    },
  );

  test('a preferred port is used only if it is free', async () => {
    const [taken, free] = [await stack.takePort(), await freePort()];
    const joined = await stack.join({ needs: BOTH, preferredPorts: { temporal: taken, redis: free } });
    expect(joined.temporalAddress).not.toBe(`127.0.0.1:${taken}`);
    expect(joined.redisUrl).toBe(`redis://127.0.0.1:${free}`);
  });

  test('asking for another port than the running stack has is refused', async () => {
    const running = await stack.join();
    const { redis } = stack.record().ports;
    await expect(stack.join({ ports: { redis: await freePort() }, resident: true })).rejects.toThrow(
      `with port ${redis}`,
    );
    expect((await stack.join({ ports: { redis }, resident: true })).redisUrl).toBe(running.redisUrl);
  });

  test('impossible ports are refused', async () => {
    await expect(stack.join({ ports: { redis: 70_000 } })).rejects.toThrow('--redis-port must be');
    await expect(stack.join({ ports: { redis: NaN } })).rejects.toThrow('--redis-port must be');
    await expect(stack.join({ ports: { temporal: 5, ui: 5 } })).rejects.toThrow('both ask for port 5');
  });
});

describe('the data folder and the servers', () => {
  test('a new folder is private and ignored by git', async () => {
    await stack.join();
    expect(statSync(stack.home).mode & 0o777).toBe(0o700);
    expect(readFileSync(join(stack.home, '.gitignore'), 'utf8')).toBe('*\n');
  });

  test("in a folder with the user's files, only the stack's parts are hidden", async () => {
    mkdirSync(stack.home);
    writeFileSync(join(stack.home, 'notes.txt'), '');
    await stack.join();
    expect(existsSync(join(stack.home, '.gitignore'))).toBe(false);
    expect(statSync(join(stack.home, 'redis')).mode & 0o777).toBe(0o700);
  });

  test('a file in place of the folder is named', async () => {
    writeFileSync(stack.home, '');
    await expect(stack.join()).rejects.toThrow(`Cannot use ${stack.home} as the data folder`);
  });

  test('a server that fails to start is reported with its log', async () => {
    const env = programOnPath('redis-server', 'echo "libssl.so.3: not found" >&2; exit 127');
    expect((await stack.command({}, env)).error).toMatch(
      /Redis did not start \(exit code 127\).*redis\.log:\nlibssl/,
    );
  });

  test('a Temporal CLI that predates a flag still starts', async () => {
    const refuse =
      'case "$*" in *news-fetch*) echo "Error: unknown flag: --ui-disable-news-fetch"; exit 1;; esac';
    const env = programOnPath('temporal', `${refuse}\nexec '${await findProgram('temporal')}' "$@"`);
    expect((await stack.command({ needs: BOTH }, env)).temporalAddress).toMatch(/^127\.0\.0\.1:\d+$/);
  });

  onLinux('the servers get no keys, and listen only on loopback', async () => {
    await stack.command({ needs: BOTH }, { OPENAI_API_KEY: 'sk-secret' });
    const listening = ['tcp', 'tcp6']
      .filter((table) => existsSync(`/proc/net/${table}`))
      .flatMap((table) => readFileSync(`/proc/net/${table}`, 'utf8').trim().split('\n'))
      .map((line) => line.trim().split(/\s+/))
      .filter((fields) => fields[3] === '0A');
    for (const name of ['supervisor', 'temporal', 'redis']) {
      const proc = `/proc/${stack.record()[name].pid}`;
      expect(readFileSync(`${proc}/environ`, 'utf8')).not.toContain('sk-secret');
      const inodes = readdirSync(`${proc}/fd`).map(
        (fd) => `${statSync(`${proc}/fd/${fd}`, { throwIfNoEntry: false })?.ino}`,
      );
      const hosts = listening
        .filter((fields) => inodes.includes(fields[9]))
        .map((fields) => fields[1].split(':')[0]);
      expect([...new Set(hosts.map((host) => host.slice(-2)))]).toEqual(['7F']);
    }
  });
});

test('a Temporal that panics as it starts, as it does when it loses a port, is started again', async () => {
  const mark = join(stack.root, 'panicked');
  const real = await findProgram('temporal');
  const script = `[ -e '${mark}' ] && exec '${real}' "$@"\ntouch '${mark}'; echo 'panic: nil pointer' >&2; exit 2`;
  const command = await stack.command({ needs: BOTH }, programOnPath('temporal', script));
  expect(existsSync(mark)).toBe(true);
  expect(command.temporalAddress).toMatch(/^127\.0\.0\.1:\d+$/);
});
