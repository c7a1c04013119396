import { join } from 'node:path';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { choosePorts } from './choose-ports';
import { recordProgram } from './choose-program';
import { ServerProcess, type ServerDefinition } from './server-process';
import type { Ports } from './stack-protocol';

// Temporal also binds ports of its own choosing, and when another program is quicker it just panics.
const PORT_RACE = /address already in use|can't set .*port|^panic:/im;
const MAX_START_ATTEMPTS = 4;
const MAX_RESTART_DELAY_MS = 2000;
const STABLE_AFTER_MS = 10_000;
const CHECKPOINT_INTERVAL_MS = 1000;

export interface KeeperHost {
  home: string;
  /** Writes the servers' pids to disk, or throws. */
  record(): void;
  log(message: string): void;
  /** Tells the commands, those yet to come included. */
  warn(message: string): void;
}

/** Starts one server when it is first needed, and then keeps it running on the same ports. */
export class ServerKeeper {
  process: ServerProcess | undefined;
  /** Set once the server has been ready: commands hold these addresses from then on. */
  ports: Ports | undefined;
  private ready: Promise<void> | undefined;
  private restartDelayMs = 0;
  private isStopped = false;

  constructor(
    readonly server: ServerDefinition,
    private readonly host: KeeperHost,
  ) {}

  /** Resolves when the server can be used, to whether this call started it. */
  async ensure(program: string, asked: Ports, preferred: Ports): Promise<boolean> {
    while (this.ready) {
      try {
        await this.ready;
        return false;
      } catch {
        // Another command's start may fail for its own reasons, such as the port it asked for.
      }
    }
    this.ready = this.start(program, asked, preferred).catch((error: unknown) => {
      this.ready = undefined;
      throw error;
    });
    await this.ready;
    return true;
  }

  checkPorts(asked: Ports): void {
    for (const name of this.server.portNames) {
      const port = this.ports?.[name];
      if (!port || !asked[name] || asked[name] === port) continue;
      throw new ConfigurationError(
        `--${name}-port asks for ${asked[name]}, but another command already runs the stack of ${this.host.home} ` +
          `with port ${port}. Let that command end, leave out the flag, or set another PRISMFLOW_HOME.`,
      );
    }
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.process?.stop();
  }

  private async start(program: string, asked: Ports, preferred: Ports): Promise<void> {
    const { server, host } = this;
    const folder = join(host.home, server.name);
    let flags = server.optionalFlags?.(folder) ?? [];
    for (let attempt = 1; ; attempt++) {
      const ports = this.ports ?? (await choosePorts(server.portNames, asked, attempt < 3 ? preferred : {}));
      const front = await server.startFront?.(ports);
      if (this.isStopped) throw new Error('The local stack is stopping.');
      const process = new ServerProcess(server, host.home, [
        program,
        ...server.args(ports, folder),
        ...(front?.args ?? []),
        ...flags.flatMap(({ args }) => args),
      ]);
      void process.ended.then(() => front?.close());
      this.process = process;
      try {
        host.record();
        server.beforeStart?.(folder);
        await process.start();
        const warning = server.afterStart?.(folder);
        if (warning) host.warn(warning);
        recordProgram(folder, program);
        const checkpoint = (): void => server.checkpoint?.(folder);
        const timer = setInterval(checkpoint, CHECKPOINT_INTERVAL_MS);
        void process.ended.then(() => (clearInterval(timer), checkpoint()));
        this.ports = ports;
        this.restartWhenEnded(process, program);
        return;
      } catch (error) {
        await process.stop();
        const message = messageOf(error);
        const known = flags.filter(({ refusal }) => !refusal.test(message));
        const mayWorkNextTime = known.length < flags.length || PORT_RACE.test(message);
        if (!mayWorkNextTime || attempt === MAX_START_ATTEMPTS) throw error;
        flags = known;
      }
    }
  }

  private restartWhenEnded(process: ServerProcess, program: string): void {
    const startedMs = Date.now();
    const restart = (reason: string): void => {
      if (this.isStopped) return;
      this.host.log(`Restarting ${this.server.title}: ${reason}`);
      const again = (): void => void this.ensure(program, {}, {}).catch((error) => restart(messageOf(error)));
      setTimeout(again, this.restartDelayMs);
      this.restartDelayMs = Math.min(this.restartDelayMs * 2 + 100, MAX_RESTART_DELAY_MS);
    };
    void process.ended.then((how) => {
      this.ready = undefined;
      if (Date.now() - startedMs > STABLE_AFTER_MS) this.restartDelayMs = 0;
      restart(how);
    });
  }
}
