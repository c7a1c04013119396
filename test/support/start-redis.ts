import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../workers/local-stack/free-port';
import { findProgram } from '../../workers/programs/find-program';

export interface TestRedis {
  url: string;
  /** Ends the server and removes its data. */
  stop(): Promise<void>;
  /** SIGKILL, keeping the data. */
  kill(): Promise<void>;
  /** Starts it again on the same port and data, after killing it if it still runs. */
  restart(): Promise<void>;
}

function launch(program: string, port: number, folder: string, more: string[]): Promise<ChildProcess> {
  const args = [
    '--port',
    `${port}`,
    '--bind',
    '127.0.0.1',
    '--dir',
    folder,
    '--appendonly',
    'yes',
    '--save',
    '',
  ];
  const child = spawn(program, [...args, ...more], { stdio: ['ignore', 'pipe', 'pipe'] });
  return new Promise((resolve, reject) => {
    let log = '';
    const read = (chunk: Buffer) => {
      log += chunk;
      if (/ready to accept connections/i.test(log)) resolve(child);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('error', reject);
    child.on('close', () => reject(new Error(`Redis did not start:\n${log}`)));
  });
}

/** A real server on a free port, with its data in a temporary folder. */
export async function startRedis(...more: string[]): Promise<TestRedis> {
  const program = await findProgram('redis');
  const folder = mkdtempSync(join(tmpdir(), 'prismflow-redis-'));
  let port: number;
  let child: ChildProcess;
  for (let attempt = 1; ; attempt++) {
    port = await freePort();
    try {
      child = await launch(program, port, folder, more);
      break;
    } catch (error) {
      // Another test may take the port between the probe and the start.
      if (attempt === 3) throw error;
    }
  }
  const kill = async () => {
    if (child.exitCode !== null || child.signalCode !== null) return;
    child.kill('SIGKILL');
    await once(child, 'exit');
  };
  return {
    url: `redis://127.0.0.1:${port}`,
    kill,
    async restart() {
      await kill();
      child = await launch(program, port, folder, more);
    },
    async stop() {
      await kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
