import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { keepSession, takeSession } from '../../../activities/workspace/session-pool';
import { LIMITS } from '../../../contracts/limits';
import { deleteRecords, sweepBlobs } from '../../../store/delete-records';
import { isLandlock, processesWith, until } from '../../support/shared-sandbox';
import { useWorkspaces } from '../../support/workspaces';

const workspaces = useWorkspaces();
const FILES = { 'a/b': 'first\n', c: 'second\n', 'd/e/f': 'third\n' };
const newRun = async (limits?) => workspaces.runOn(await workspaces.baseOf(FILES), limits);
const keys = async () => (await workspaces.store.redis.keys('*')).sort();

async function idleSession(run) {
  const idle = takeSession(run.id);
  if (idle) await keepSession(run.id, idle);
  return idle?.shell.session;
}

/** Prints all that a snapshot keeps, and leaves it as it was. It shares no code with the runner. */
const LOOK = `python - <<'END'
import hashlib, os, stat
root, firsts, lines = os.getcwdb()[:-len("/testbed")], {}, []
def look(path):
    found = os.lstat(path)
    line = [path[len(root):], found.st_mode, found.st_mtime_ns]
    lines.append(line)
    if stat.S_ISLNK(found.st_mode):
        return line.append(os.readlink(path).removeprefix(root))
    os.chmod(path, 0o700)
    if stat.S_ISDIR(found.st_mode):
        for name in sorted(os.listdir(path)):
            if name != b".python": look(path + b"/" + name)
    else:
        line += [open(path, "rb").read(), firsts.setdefault((found.st_dev, found.st_ino), line[0])]
    os.chmod(path, stat.S_IMODE(found.st_mode))
look(root + b"/testbed"); look(root + b"/tmp")
print(*(line for line in lines if b".git" not in line[0]), hashlib.md5(repr(lines).encode()).hexdigest(), sep="\\n")
END`;

describe('a snapshot', () => {
  const name = fc.constantFrom(
    'a',
    'a/b',
    'c',
    'd',
    'd/e',
    'd/e/f',
    '0',
    '__proto__',
    "$'\\xff\\n'",
    '"$HOME/g"',
  );
  const change = fc
    .tuple(name, name, fc.nat(9))
    .chain(([one, other, digit]) =>
      fc.constantFrom(
        ...[
          `echo ${digit} > ${one}`,
          `echo ${digit} >> ${one}`,
          `: > ${one}`,
          `rm -rf ${one}`,
          `mkdir -p ${one}`,
        ],
        ...[`mv -T ${one} ${other}`, `cp -aT --remove-destination ${one} ${other}`, `ln -fT ${one} ${other}`],
        ...[`ln -sfT ${one} ${other}`, `ln -sfT "$PWD"/c ${other}`, `touch -hd @${digit}.5 ${one}`],
        ...[`chmod 000 ${one}`, `chmod 555 ${one}`, 'chmod -R u+rwx .', 'git add -A; git commit -qm step'],
      ),
    );
  const command = fc.array(change, { minLength: 3, maxLength: 6 }).map((changes) => changes.join('; '));

  test('is the same live, restored from nothing and caught up from an earlier one', async () => {
    const base = await workspaces.baseOf(FILES);
    const property = fc.asyncProperty(fc.array(command, { minLength: 6, maxLength: 6 }), async (commands) => {
      const [live, follower] = [workspaces.runOn(base), workspaces.runOn(base)];
      for (const [at, each] of commands.entries()) {
        await live.bash(each);
        if (at % 2 === 0) continue;
        const { workspace } = live;
        const expected = await live.bash(LOOK);
        expect(expected).toMatchObject({ exit_code: 0 });
        expect(live.workspace).toEqual(workspace);
        follower.workspace = workspace;
        expect(await follower.output(LOOK)).toBe(expected.output);
        if (at !== commands.length - 1) continue;
        await follower.move();
        expect(await follower.output(LOOK)).toBe(expected.output);
      }
      await Promise.all([live.move(), follower.move()]);
    });
    await fc.assert(property, {
      seed: 26,
      numRuns: Number(process.env.SNAPSHOT_RUNS ?? 5),
      endOnFailure: true,
    });
  }, 1_800_000);

  test('holds only what changed, and nothing if nothing did', async () => {
    const run = await newRun();
    await run.bash('true');
    const before = await keys();
    await run.bash('cat c; git log; chmod 644 c');
    expect([run.workspace.snapshot_ref, await keys()]).toEqual([null, before]);
    await run.bash('echo more >> c');
    const parent_ref = run.workspace.snapshot_ref;
    await run.bash('touch -d @5 a/b');
    expect(await workspaces.store.blobs.getJson(run.workspace.snapshot_ref)).toEqual({
      parent_ref,
      changes: [['/testbed/a/b', { kind: 'file', mode: 0o644, changed_ns: '5000000000' }]],
      stored_bytes: expect.any(Number),
    });
  });

  test('has a change that keeps the size and the time, or that is made through mmap', async () => {
    const run = await newRun();
    await run.bash('cat c; echo FIRST > a/b; touch -r c a/b');
    await run.bash(
      `python -c 'import mmap; f = open("c", "r+b"); m = mmap.mmap(f.fileno(), 0); m[0] = m[0] - 32'`,
    );
    await run.move();
    expect(await run.output('cat a/b c')).toBe('FIRST\nSecond\n');
  });

  test('keeps /tmp, and links into the workspace', async () => {
    const run = await newRun();
    await run.bash('echo kept > /tmp/repro.py; ln -s "$PWD/c" link');
    await run.move();
    expect(await run.output('cat /tmp/repro.py link')).toBe('kept\nsecond\n');
  });

  test('follows no link out of the session', async () => {
    const host = mkdtempSync(join(tmpdir(), 'prismflow-test-'));
    writeFileSync(join(host, 'b'), 'of the host');
    const before = statSync(join(host, 'b'));
    const run = await newRun();
    await run.bash(`rm -r a; ln -s ${host} a; ln -s ${host}/b file`);
    const linked = run.workspace;
    await run.bash('rm a file; mkdir a; echo mine | tee a/b file');
    const follower = workspaces.runOn(linked);
    await follower.bash('true');
    follower.workspace = run.workspace;
    expect(await follower.output('cat a/b file')).toBe('mine\nmine\n');
    expect(statSync(join(host, 'b'))).toEqual(before);
    expect([readdirSync(host), readFileSync(join(host, 'b'), 'utf8')]).toEqual([['b'], 'of the host']);
    rmSync(host, { recursive: true });
  });

  test('goes with its run, and so does the tree once no run uses it', async () => {
    const { store } = workspaces;
    await store.redis.flushall();
    const base = await workspaces.baseOf(FILES);
    const runs = [workspaces.runOn(base), workspaces.runOn(base)];
    for (const run of runs) {
      await store.redis.hset(`prismflow:run:${run.id}`, 'request', JSON.stringify({ task: base }));
      await run.bash(`echo shared > new`);
      await run.bash(`echo ${run.id} > own`);
      await run.move();
    }
    const remove = async ({ id }) => {
      await deleteRecords(store, [id], Date.now());
      await sweepBlobs(store);
    };
    await remove(runs[0]);
    const files = (await keys()).filter((key) => key.startsWith('prismflow:zipped:'));
    expect(files).toHaveLength(3 + 2);
    expect(await runs[1].output('cat c new own')).toBe(`second\nshared\n${runs[1].id}\n`);
    await remove(runs[1]);
    expect(await keys()).toEqual([]);
  });
});

describe('a command takes effect once', () => {
  test('if it is asked for again', async () => {
    const run = await newRun();
    const { workspace } = run;
    const first = await run.bash('date +%N | tee -a log', { id: 'same' });
    run.workspace = workspace;
    expect(await run.bash('date +%N | tee -a log', { id: 'same' })).toEqual(first);
    expect(await run.output('cat log')).toBe(first.output);
  });

  test('if two attempts race', async () => {
    const run = await newRun();
    const attempt = () => run.bash('sleep 1; date +%N | tee -a log', { id: 'same' });
    const [first, second] = await Promise.all([attempt(), attempt()]);
    expect(second).toEqual(first);
    expect(await run.output('cat log')).toBe(first.output);
  });

  test.each(['killed', 'cancelled'])('if its first attempt is %s half-way', async (how) => {
    const run = await newRun();
    await run.bash('echo before > log');
    const [session, controller] = [await idleSession(run), new AbortController()];
    const marker = `999.${process.pid}`;
    const failed = run.bash(`echo lost >> log; echo started; sleep ${marker}`, {
      id: 'same',
      signal: controller.signal,
    });
    await until(() => session.status.output === 'started\n');
    if (how === 'killed')
      await Promise.all([session.runner.stop(), expect(failed).rejects.toThrow(/stopped/)]);
    else
      await Promise.all([
        controller.abort(new Error('Cancelled.')),
        expect(failed).rejects.toThrow('Cancelled.'),
      ]);
    expect(processesWith(marker)).toEqual([]);
    await run.bash('echo after >> log', { id: 'same' });
    expect(await run.output('cat log')).toBe('before\nafter\n');
  });
});

describe('a session', () => {
  test("serves its own run's next command, whatever becomes of the last activity", async () => {
    const [run, controller] = [await newRun(), new AbortController()];
    await run.bash('touch new', { signal: controller.signal });
    const session = await idleSession(run);
    controller.abort();
    await run.bash('true');
    expect(await idleSession(run)).toBe(session);
    const other = workspaces.runOn(run.workspace);
    await other.bash('true');
    expect(await idleSession(other)).not.toBe(session);
    await run.diff();
    expect(session.runner.isAlive).toBe(false);
    expect(session.root !== '' && existsSync(session.root)).toBe(false);
  });

  test('does not keep Node alive while it is idle', async () => {
    const held = () => process.getActiveResourcesInfo().filter((kind) => /Process|Pipe/.test(kind)).length;
    const run = await newRun();
    await workspaces.room();
    const before = held();
    await run.bash('true');
    expect((await idleSession(run)).runner.isAlive).toBe(true);
    expect(held()).toBeLessThanOrEqual(before);
  });

  test('is replaced if it died while idle, or is ahead of the command', async () => {
    const run = await newRun();
    await run.bash('echo 1 > log');
    const { workspace } = run;
    await (await idleSession(run)).runner.stop();
    await run.bash('echo 2 >> log');
    run.workspace = workspace;
    expect(await run.output('cat log')).toBe('1\n');
  });

  test('keeps nothing that a snapshot does not', async () => {
    const run = await newRun();
    const marker = `998.${process.pid}`;
    expect(await run.bash(`sleep ${marker} & mkfifo pipe; echo made`)).toMatchObject({ output: 'made\n' });
    expect(processesWith(marker)).toEqual([]);
    const elsewhere = isLandlock ? '../other' : '/dev/shm/other';
    expect(await run.output(`ls; touch ${elsewhere}`)).toBe('a\nc\nd\n');
    expect(await run.bash(`test -e ${elsewhere}`)).toMatchObject({ exit_code: 1 });
    if (isLandlock) return;
    const serve = `python -c '
import socket
server = socket.socket(); server.bind(("127.0.0.1", 8000)); server.listen()
client = socket.create_connection(("127.0.0.1", 8000)); server.accept()[0].close(); client.close()'`;
    for (const output of [await run.output(serve), await run.output(serve)]) expect(output).toBe('');
  });
});

describe('nothing that a command does is a fault', () => {
  const works = async (run) => expect(await run.output('echo new > new; cat new')).toBe('new\n');

  test.each([
    ['removes the workspace', 'rm -rf "$PWD" "$TMPDIR"; false'],
    ['puts a link in its place', 'rm -rf "$PWD"; ln -s "$TMPDIR" "$PWD"; false'],
    ['closes it', 'chmod 000 a/b a "$HOME" "$TMPDIR" .. .; false'],
    // Only where process 1 is the sandbox's own is it safe to aim at every process.
    ['kills all that it can', '[ "$PPID $PWD" = "1 /testbed" ] && kill -9 -1; kill -9 0'],
    ["lowers its supervisor's limits", 'prlimit --pid $PPID --nofile=3:3; sleep 0.5'],
    ['forks without end', 'f() { f | f & }; f 2> /dev/null; sleep 1'],
    ['makes a deep tree', `python -c 'import os\nfor _ in range(1200): os.mkdir("deep"); os.chdir("deep")'`],
    ['has a lone surrogate', 'echo \ud800'],
  ])('if it %s', async (_, command) => {
    const run = await newRun();
    await run.bash(command, { seconds: 5 });
    await works(run);
    await run.move();
    await works(run);
    expect((await run.diff()).patch).toContain('+new\n');
  });

  test('if it is long, holds NUL, reads its input or runs out of time or memory', async () => {
    const run = await newRun({ memory_mib: 200 });
    expect(await run.output(`wc -c <<'END'\n${'x'.repeat(200_000)}\nEND\ncat`)).toBe('200001\n');
    expect(await run.bash('echo \0')).toMatchObject({
      exit_code: 126,
      output: expect.stringContaining('NUL'),
    });
    expect(await run.bash('cat; echo out; echo error >&2; exit 3')).toMatchObject({
      output: 'out\nerror\n',
      exit_code: 3,
      limit: null,
    });
    const late = await run.bash('echo kept | tee new; sleep 999', { seconds: 1 });
    expect(late).toMatchObject({ output: 'kept\n', exit_code: null, limit: 'time' });
    const large = await run.bash(`python -c 'import time; kept = b"x" * 2**29; time.sleep(999)'`);
    expect(large).toMatchObject({ exit_code: null, limit: 'memory' });
    expect(await run.output('cat new')).toBe('kept\n');
  });

  test.each([
    ['fills the disk', 'head -c 40M /dev/zero > big', {}, 'overfill the disk'],
    ['makes a huge sparse file', 'truncate -s 1T big', {}, 'overfill the disk'],
    ['leaves too many paths', 'touch {1..11}', { snapshotPaths: 10 }, 'paths'],
    ['leaves too many bytes', 'seq 1000 > big', { snapshotBytes: 1000 }, 'of new files.'],
    [
      'leaves too much for Redis',
      'head -c 9K /dev/urandom > big',
      { snapshotZippedBytes: 9000 },
      'one command',
    ],
    [
      'passes the limit of its run',
      'head -c 5K /dev/urandom > big',
      { runSnapshotsZippedBytes: 9000 },
      'together',
    ],
  ])('if it %s, and it is undone', async (_, command, limits, reason) => {
    const [run, original] = [await newRun({ disk_mib: 16 }), { ...LIMITS }];
    await run.bash('head -c 5K /dev/urandom > before');
    const [{ workspace }, before] = [run, await keys()];
    Object.assign(LIMITS, limits);
    const result = await run.bash(`rm c; ${command}`).finally(() => Object.assign(LIMITS, original));
    expect(result).toMatchObject({ limit: 'disk', exit_code: null, output: expect.stringContaining(reason) });
    expect([run.workspace, await keys()]).toEqual([workspace, before]);
    expect(await run.output('ls')).toBe('a\nbefore\nc\nd\n');
  });
});

describe('with no sandbox', () => {
  const unconfined = useWorkspaces({ unsafe: true });

  test('snapshots and the diff work too', async () => {
    const run = unconfined.runOn(await unconfined.baseOf(FILES));
    await run.bash('echo kept > "$TMPDIR/note"; rm -r d');
    await run.move();
    await run.bash('cat "$TMPDIR/note" >> c');
    expect((await run.diff()).patch).toMatch(/ second\n\+kept\n[^]*-third\n$/);
  });
});

test('long output keeps its two ends, as valid text', async () => {
  const run = await newRun();
  const print = (text) => run.output(`python -c 'import sys; sys.stdout.buffer.write(${text})'`);
  expect(await print('b"x" * 10000')).toBe('x'.repeat(10_000));
  expect(await print('b"a" * 5000 + b"-" * 10**6 + b"z" * 5000')).toBe(
    `${'a'.repeat(5000)}\n[1000000 bytes left out]\n${'z'.repeat(5000)}`,
  );
  const faces = '😀'.repeat(5000);
  expect(await print('"😀".encode() * 20000')).toBe(`${faces}\n[40000 bytes left out]\n${faces}`);
  expect(await print('b"\\xff\\0"')).toBe('\uFFFD\uFFFD');
});
