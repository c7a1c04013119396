import { execSync, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { startGrading } from '../../../activities/grading/grading';
import { withBuilt } from '../../../activities/grading/programs/run-program';
import { BUBBLEWRAP_SOCKETS, LANDLOCK_SOCKETS, LIST_SOCKETS } from '../../support/list-sockets';
import {
  findBwrap,
  gradingSandbox,
  isLandlock,
  limits,
  processesWith,
  sharedSandbox,
  suiteOf,
} from '../../support/shared-sandbox';

// Every file, socket and process that these jobs aim at is made here.
const sandbox = sharedSandbox();
const python = (code, changes = {}) =>
  sandbox.runCommand({ command: ['python3', '-c', code] }, limits(changes));
const underLandlock = isLandlock ? describe : describe.skip;
const folder = mkdtempSync(join(tmpdir(), 'host-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Under Landlock, the supervisor itself opens some files for a program. */
const asProgram = async (solution) =>
  withBuilt(await startGrading(sandbox), { solution }, async (_, runOn) => {
    const { output, errors, limit } = await runOn('', 2 ** 20);
    return { stdout: output, stderr: errors, limit };
  });

/** Those of the statements that did not raise OSError. */
async function thoseThatWork(statements, run = python) {
  const { stdout, stderr } = await run(`
import ctypes, fcntl, os, resource, signal, socket, struct
temporary = os.environ.get("TMPDIR", "/tmp")
def c(name, *args):
    if getattr(ctypes.CDLL(None), name)(*args) < 0: raise OSError
for statement in ${JSON.stringify(statements)}:
    try: exec(statement); print(statement)
    except OSError: pass`);
  expect(stderr).toBe('');
  return stdout.split('\n').filter(Boolean);
}

test.each([
  ['job', python],
  ['program', asProgram],
])('a %s can neither read nor change a file of the host', async (_, run) => {
  const file = join(folder, 'secret');
  writeFileSync(file, 'secret');
  for (const path of [folder, file]) chmodSync(path, 0o777);
  const facts = () =>
    [folder, file]
      .map((path) => statSync(path))
      .map(({ mode, mtimeMs, ctimeMs }) => [mode, mtimeMs, ctimeMs]);
  const before = facts();
  const [f, d] = [file, folder].map((path) => JSON.stringify(path));
  const deeds = [
    ...[
      `open(${f})`,
      `open(${f}, "a")`,
      `os.open(${f}, 3)`,
      `os.open(${f}, os.O_TRUNC)`,
      `os.truncate(${f}, 0)`,
    ],
    ...[
      `os.listdir(${d})`,
      `os.mkdir(${d} + "/new")`,
      `os.remove(${f})`,
      `os.rename(${f}, "mine")`,
      `os.link(${f}, "mine")`,
    ],
    ...[
      `os.chmod(${f}, 0o600)`,
      `os.utime(${f}, (1, 1))`,
      `os.utime(${d})`,
      `os.setxattr(${f}, "user.a", b"")`,
    ],
    `os.symlink(${f}, "link"); os.chmod("link", 0o600)`,
    'os.utime("link")',
    `os.chmod(os.path.relpath(${f}), 0o600)`,
    `os.chmod("secret", 0o600, dir_fd=os.open(${d}, os.O_PATH))`,
    `os.chmod("/proc/self/fd/%d" % os.open(${f}, os.O_PATH), 0o600)`,
    `c("inotify_add_watch", ctypes.CDLL(None).inotify_init(), b${d}, 2)`,
    ...[f, `os.path.relpath(${f}, temporary)`].flatMap((target, n) => [
      `os.symlink(${target}, temporary + "/f${n}"); open("/tmp/f${n}")`,
      `open("/tmp/f${n}", "w")`,
      `os.chmod("/tmp/f${n}", 0o600)`,
      `c("linkat", -100, b"/tmp/f${n}", -100, b"/tmp/mine", 0x400)`,
      `os.symlink(os.path.dirname(${target}), temporary + "/d${n}"); os.listdir("/tmp/d${n}/")`,
      `os.mkdir("/tmp/d${n}/new")`,
      `os.remove("/tmp/d${n}/secret")`,
      `os.rename("/tmp/d${n}/secret", "/tmp/mine")`,
    ]),
    `os.link(${f}, "/tmp/mine")`,
    `open("/proc/self/root" + ${f})`,
    `open("root" + ${f}, opener=lambda *how: os.open(*how, dir_fd=os.open("/proc/self", os.O_RDONLY)))`,
    `open("/proc/${process.pid}/environ")`,
    'open(f"/proc/{os.getppid()}/environ")',
    // These would change nothing if they worked.
    'os.chmod(os.open(os.__file__, os.O_RDONLY), os.stat(os.__file__).st_mode)',
    'open(os.__file__, "a")',
  ];
  expect(await thoseThatWork([...deeds, 'open("mine", "w")'], run)).toEqual(['open("mine", "w")']);
  expect([facts(), readdirSync(folder), readFileSync(file, 'utf8')]).toEqual([before, ['secret'], 'secret']);
});

test('a job reaches no socket of the host', async () => {
  const heard = [];
  const [path, abstract] = [join(folder, 'socket'), `\0${folder}`.padEnd(108, '\0')];
  const servers = [{ port: 0, host: '127.0.0.1' }, { path }, { path: abstract }].map((where) =>
    createServer((socket) => heard.push(socket.destroy())).listen(where),
  );
  const udp = createSocket('udp4')
    .on('message', (message) => heard.push(message))
    .bind(0, '127.0.0.1');
  await Promise.all([...servers, udp].map((server) => once(server, 'listening')));
  const [tcpAt, udpAt] = [servers[0], udp].map((server) => `("127.0.0.1", ${server.address().port})`);
  const worked = await thoseThatWork([
    `socket.socket().connect(${tcpAt})`,
    `socket.socket().sendto(b"x", socket.MSG_FASTOPEN, ${tcpAt})`,
    ...[path, abstract].map((name) => `socket.socket(socket.AF_UNIX).connect(${JSON.stringify(name)})`),
    `socket.socket(type=socket.SOCK_DGRAM).sendto(b"x", ${udpAt}); raise OSError`,
    `socket.socket(type=socket.SOCK_DGRAM).sendmsg([b"x"], [], 0, ${udpAt}); raise OSError`,
  ]);
  await Promise.all([...servers, udp].map((server) => new Promise((closed) => server.close(closed))));
  expect([worked, heard]).toEqual([[], []]);
});

test('a job can make only the sockets that ordinary code needs', async () => {
  const { stdout, stderr } = await python(LIST_SOCKETS);
  expect([stderr, JSON.parse(stdout)]).toEqual(['', isLandlock ? LANDLOCK_SOCKETS : BUBBLEWRAP_SOCKETS]);
});

(process.arch === 'x64' ? test : test.skip).each([
  ['an x32 call', 'ctypes.CDLL(None).syscall(0x40000000 + 41, 38, 5, 0)'],
  [
    'a 32-bit call',
    // mov eax, 359 (socket); mov ebx, 38; mov ecx, 5; xor edx, edx; int 0x80; ret
    `code = mmap.mmap(-1, 99, prot=7); code.write(bytes.fromhex("b867010000 bb26000000 b905000000 31d2 cd80 c3"))
ctypes.CFUNCTYPE(ctypes.c_int)(ctypes.addressof(ctypes.c_char.from_buffer(code)))()`,
  ],
])('a job that asks for a socket with %s is ended', async (_, code) => {
  const command = ['sh', '-c', 'python3 -c "$0"; kill -l $?', `import ctypes, mmap\n${code}`];
  // A kernel with no 32-bit calls sends SIGSEGV.
  expect((await sandbox.runCommand({ command }, limits())).stdout).toMatch(/^(SYS|SEGV)\n$/);
});

underLandlock('a socket gets no address on the host', () => {
  const UDP = 'socket.socket(type=socket.SOCK_DGRAM)';
  const UDP6 = 'socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)';
  const PAIR = '(pair := socket.socketpair(type=socket.SOCK_DGRAM))[0]';
  const SENDS = ['s.send(b"x")', 's.sendmsg([b"x"])', 'os.write(s.fileno(), b"x")'];

  // No send here has an address, but Linux binds the socket before it notices.
  test.each([
    [UDP, SENDS],
    [UDP6, SENDS],
    ['socket.socket()', [...SENDS, 's.send(b"x", socket.MSG_FASTOPEN)', 's.listen()']],
    [`${PAIR}; s.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)`, SENDS],
    [`${PAIR}; s.setsockopt(socket.SOL_SOCKET, 76, 1)`, SENDS],
  ])('s = %s', async (make, deeds) => {
    const statements = deeds.map(
      (deed) => `s = ${make}
try: ${deed}
except OSError: pass
name = s.getsockname()
if not (name[1] if isinstance(name, tuple) else name): raise OSError`,
    );
    expect(await thoseThatWork(statements)).toEqual([]);
  });
});

test('a job can do nothing to a process of the host', async () => {
  const other = spawn('sleep', ['99'], { detached: true });
  const { pid } = other;
  const worked = await thoseThatWork([
    ...[`os.kill(${pid}, 9)`, `os.killpg(${pid}, 9)`, `signal.pidfd_send_signal(os.pidfd_open(${pid}), 9)`],
    ...[`c("tgkill", ${pid}, ${pid}, 9)`, `c("sigqueue", ${pid}, 9, None)`, `c("ptrace", 16, ${pid}, 0, 0)`],
    ...[
      `resource.prlimit(${pid}, resource.RLIMIT_CPU, (0, 0))`,
      `os.setpriority(os.PRIO_PROCESS, ${pid}, 9)`,
    ],
    ...[`os.sched_setaffinity(${pid}, {0})`, `fcntl.fcntl(os.pipe()[0], fcntl.F_SETOWN, ${pid})`],
    ...['environ', 'cmdline', 'mem', 'fd/0'].map((name) => `open("/proc/${pid}/${name}")`),
    `os.readlink("/proc/${pid}/cwd")`,
  ]);
  const ending = once(other, 'exit');
  other.kill('SIGTERM');
  expect([worked, (await ending)[1]]).toEqual([[], 'SIGTERM']);
});

(isLandlock ? test.skip : test)('without libseccomp, bubblewrap runs no job', async () => {
  const libraries = String(execSync('/sbin/ldconfig -p')).match(/\/\S*libseccomp\.so\.2$/gm);
  const hidden = libraries.flatMap((path) => ['--ro-bind', '/dev/null', realpathSync(path)]).join(' ');
  const bwrap = await findBwrap();
  const wrapper = join(folder, 'bin/bwrap');
  mkdirSync(dirname(wrapper));
  // The mounts that hide the library go last, before the command.
  const script = `for word; do [ "$word" = -- ] && words+=(${hidden}); words+=("$word"); done`;
  writeFileSync(wrapper, `#!/bin/bash\n${script}\nexec ${bwrap} "\${words[@]}"`, { mode: 0o755 });
  // A root worker lets `nobody` reach bubblewrap's `lib`, which here leads to the real program.
  symlinkSync(join(bwrap, '../../..'), join(folder, 'lib'));
  chmodSync(folder, 0o755);
  const lacking = gradingSandbox({ findBwrap: async () => wrapper, confinement: 'bubblewrap' });
  await expect(
    lacking.runCommand({ command: ['true'] }, limits()).finally(() => lacking.close()),
  ).rejects.toThrow('Install libseccomp');
});

test('system calls are filtered', async () => {
  const calls = [
    'c("unshare", 0)',
    'c("personality", -1)',
    'c("syscall", 425, 1, bytes(120))',
    'c("getpid")',
  ];
  expect(await thoseThatWork(calls)).toEqual(['c("getpid")']);
});

test.each([
  'open("left", "w")',
  'os.chmod(".", 0o500)',
  'resource.prlimit(SUPERVISOR, resource.RLIMIT_NOFILE, (99, 99))',
  'os.setpriority(os.PRIO_PROCESS, SUPERVISOR, 19)',
  'ctypes.CDLL(None).shmget(7, 4096, 0o1600)',
  's = socket.create_server(("", 4321)); c = socket.create_connection(s.getsockname()); s.accept()[0].close()',
])('a solution finds no trace of one that did %s', async (deed) => {
  const imports = 'import ctypes, os, resource, socket\n';
  const looks = `${imports}def solution():
    found = os.listdir(), os.stat(".").st_mode, resource.getrlimit(resource.RLIMIT_NOFILE), os.nice(0)
    raise ValueError(found, ${isLandlock ? '' : 'open("/proc/net/tcp").read(), ctypes.CDLL(None).shmget(7, 0, 0)'})`;
  const tests = 'assert solution() == 1';
  const look = () => sandbox.runTests({ solution: looks, tests }, limits()).catch(({ message }) => message);
  const before = await look();
  const supervisor = isLandlock ? 'os.getpid()' : '1';
  await sandbox
    .runTests({ solution: `${imports}${deed.replace('SUPERVISOR', supervisor)}`, tests }, limits())
    .catch(() => {});
  expect(await look()).toEqual(before);
});

test('a job that ends leaves no process, however it hid', async () => {
  const seconds = `9${process.pid}7`;
  const { exit_code } = await python(`
import os, time
if os.fork() == 0:
    os.setsid()
    if os.fork() == 0: os.execlp("sleep", "sleep", "${seconds}")
    os._exit(0)
time.sleep(0.2)`);
  expect([exit_code, processesWith(`sleep\0${seconds}`)]).toEqual([0, []]);
});

test("a shell's forks are not upset by its children ending", async () => {
  const script = 'for i in $(seq 150); do : | : | : | : || exit 9; done';
  expect(await sandbox.runCommand({ command: ['sh', '-c', script] }, limits())).toMatchObject({
    exit_code: 0,
    stderr: '',
  });
});

test('calls that signals keep interrupting are all answered', async () => {
  const ended = await python(`
import os, signal
signal.signal(signal.SIGALRM, lambda *_: None)
signal.siginterrupt(signal.SIGALRM, False)
signal.setitimer(signal.ITIMER_REAL, 0.0001, 0.0001)
for _ in range(5000): os.kill(os.getpid(), 0)
signal.setitimer(signal.ITIMER_REAL, 0)`);
  expect(ended).toMatchObject({ exit_code: 0, stderr: '', limit: null });
});

describe('code that needs what Landlock must forbid is judged under bubblewrap, and otherwise unscored', () => {
  const SERVE = 's = socket.create_server(("localhost", 0)); socket.create_connection(s.getsockname())';
  const SEND_TO_ITSELF =
    's = socket.socket(type=socket.SOCK_DGRAM); s.bind(("localhost", 0)); s.sendto(b"x", s.getsockname())';
  const solving = (body) => `import socket\ndef solution():\n    ${body}\n    return 1`;

  test.each([
    ['a server', solving(SERVE), 'assert solution() == 1'],
    ['a server', solving('pass'), `import socket\n${SERVE}\ndef test_a(): assert solution() == 1`],
    ['a server', solving('pass'), suiteOf('assert solution() == 1', `${SERVE}\nassert solution() == 1`)],
    ['UDP', solving(SEND_TO_ITSELF), 'assert solution() == 1'],
    ['network interfaces', solving('socket.if_nameindex()'), 'assert solution() == 1'],
    [
      'option',
      solving('socket.socketpair()[0].setsockopt(1, socket.SO_PASSCRED, 1)'),
      'assert solution() == 1',
    ],
    ['/tmp', solving('open("/tmp/prismflow-never-made", "w").close()'), 'assert solution() == 1'],
    ['/tmp', solving('__import__("os").listdir("/tmp")'), 'assert solution() == 1'],
    ['/proc', solving('open("/proc/self/status").read()'), 'assert solution() == 1'],
  ])('%s: %j, %j', async (need, solution, tests) => {
    const outcome = await sandbox.runTests({ solution, tests }, limits()).then(
      ({ output }) => output,
      ({ message }) => message,
    );
    expect(outcome).toMatch(isLandlock ? new RegExp(`needs .*${need}.* not scored`) : /^All tests passed/);
  });

  test('but a connection that no sandbox allows is a failure, and doing without is a pass', async () => {
    const statusOf = async (body) =>
      (await sandbox.runTests({ solution: solving(body), tests: 'assert solution() == 1' }, limits())).status;
    expect(await statusOf('socket.socket(socket.AF_UNIX).connect("nothing")')).toBe('failed');
    expect(await statusOf('socket.socket(socket.AF_ALG, socket.SOCK_SEQPACKET)')).toBe('failed');
    expect(await statusOf('socket.socket().setsockopt(1, socket.SO_REUSEADDR, 1); return 2')).toBe('failed');
    expect(await statusOf(`try: ${SERVE}\n    except OSError: pass`)).toBe('passed');
  });
});

underLandlock("on the host's disk", () => {
  test.each([
    ['files', 'for i in range(9): open(str(i), "wb").write(bytes(2**19))'],
    ['empty files', 'for i in range(999): open(str(i), "w")'],
    ['a closed folder', 'os.mkdir("d", 0o300)\nfor i in range(9): open(f"d/{i}", "wb").write(bytes(2**19))'],
    [
      'files with no name',
      'kept = [tempfile.TemporaryFile() for _ in range(9)]\nfor f in kept: f.write(bytes(2**19))\ntime.sleep(99)',
    ],
  ])('%s count against the limit', async (_, code) => {
    expect((await python(`import os, tempfile, time\n${code}`, { disk_mib: 1 })).limit).toBe('disk');
  });

  test("a program's deleted files count for their size, for as long as it maps them", async () => {
    const limitAfter = async (mib) => {
      const solution = `import ctypes, os, time
for _ in range(40):
    file = os.open("/tmp/a", os.O_CREAT | os.O_RDWR); os.unlink("/tmp/a"); os.write(file, bytes(${mib} << 20))
    ctypes.CDLL(None).mmap(0, 4096, 1, 1, file, 0); os.close(file)
time.sleep(0.2)`;
      return (await asProgram(solution)).limit;
    };
    expect([await limitAfter(0), await limitAfter(10)]).toEqual([null, 'disk']);
  });

  test('nothing is left, however it was made', async () => {
    const { stdout } = await python(
      'import os\nprint(os.getcwd(), flush=True)\nos.mkdir("closed", 0)\nfor _ in range(3000): os.mkdir("d"); os.chdir("d")',
    );
    expect(stdout).toContain('prismflow-');
    expect(existsSync(dirname(dirname(stdout.trim())))).toBe(false);
  });
});
