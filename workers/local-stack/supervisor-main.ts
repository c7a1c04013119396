// The supervisor process: `node supervisor-main.js HOME`. It prints a line once it holds the folder's lock.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { messageOf } from '../../contracts/errors';
import { folderId } from './data-folder';
import { LOOPBACK } from './free-port';
import { identifyProcess } from './process-identity';
import { takeLock } from './stack-lock';
import { clearOrphans } from './stack-record';
import { Supervisor } from './supervisor';

/** The command that started this process may die before it connects. */
const FIRST_COMMAND_TIMEOUT_MS = 5000;

async function supervise(home: string): Promise<void> {
  // Not a Unix socket: a data folder's path is often too long for one, and shared folders refuse them.
  const listener = createServer({ allowHalfOpen: true, noDelay: true }).listen(0, LOOPBACK);
  await once(listener, 'listening');
  const self = identifyProcess(process.pid);
  if (!self) throw new Error('Cannot read the start time of a process, from /proc or ps.');
  const { port } = listener.address() as AddressInfo;
  const lock = { ...self, port, token: randomBytes(16).toString('hex'), folder_id: folderId(home) };
  if (!takeLock(home, lock)) process.exit(0);

  const starting = clearOrphans(home).then((ports) => new Supervisor(home, lock, ports));
  listener.on('connection', (socket) => {
    socket.on('error', () => {});
    starting.then(
      (supervisor) => supervisor.serve(socket),
      () => {},
    );
  });
  const supervisor = await starting;
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => void supervisor.stop());
  process.on('uncaughtException', (error) => {
    supervisor.log(error.stack ?? error.message);
    void supervisor.stop();
  });
  setTimeout(() => supervisor.stopIfUnused(), FIRST_COMMAND_TIMEOUT_MS);
  process.stdout.on('error', () => {}).write('locked\n');
}

supervise(process.argv[2] ?? '.').catch((error: unknown) => {
  console.error(messageOf(error));
  process.exit(1);
});
