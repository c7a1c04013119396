import { statfs } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../contracts/errors';
import { attachToStack, detach, type Attachment } from './attach-to-stack';
import { checkAskedPorts } from './choose-ports';
import { withWorkingPrograms } from './choose-program';
import { prepareDataFolder } from './data-folder';
import { identifyProcess } from './process-identity';
import { REDIS_SERVER } from './redis-server';
import { stackAddresses, type JoinRequest, type Ports, type StackAddresses } from './stack-protocol';
import { hasStackRecord } from './stack-record';
import { TEMPORAL_SERVER } from './temporal-server';

const REJOIN_DELAY_MS = 1000;
const SWEEP_TIMEOUT_MS = 10_000;
const DISK_INTERVAL_MS = 2000;
const FULL_BELOW_BYTES = 1024 * 1024;

export interface LocalStackOptions {
  /** The data folder. */
  home: string;
  needs: { temporal: boolean; redis: boolean };
  /** Ports that the user asked for: a taken one is an error. 0 is any port. */
  ports?: Ports;
  /** Ports to use if they are free. */
  preferredPorts?: Ports;
  /** This command is `up`, of which a data folder has at most one. */
  resident?: boolean;
  onProgress?: (message: string) => void;
}

/** The addresses hold until `leave()`, whatever is killed meanwhile. */
export interface LocalStack extends StackAddresses {
  /** Whether this command had to start a server. */
  started: boolean;
  /** Whether an `up`, this command included, was attached at the moment of joining. */
  hasResident: boolean;
  /** For the last command, resolves once the servers have stopped. Safe to call twice. */
  leave(): Promise<void>;
}

/** Shares the data folder's Temporal and Redis with every other command, starting them if need be. */
export async function joinLocalStack(options: LocalStackOptions): Promise<LocalStack> {
  const { needs, ports = {}, preferredPorts = {}, resident = false, onProgress } = options;
  if (!needs.temporal && !needs.redis)
    return { started: false, hasResident: resident, leave: async () => {} };
  checkAskedPorts(ports);
  const home = prepareDataFolder(options.home);
  const servers = [TEMPORAL_SERVER, REDIS_SERVER].filter(({ name }) => needs[name]);
  const { request, attachment } = await withWorkingPrograms(home, servers, onProgress, async (programs) => {
    const request: JoinRequest = {
      programs,
      ports,
      preferred_ports: preferredPorts,
      resident,
      rejoining: false,
      command: identifyProcess(process.pid),
    };
    return { request, attachment: await attachToStack(home, request) };
  });
  const leave = stayAttached(home, request, attachment, onProgress);
  const stopWatching = watchDisk(home, onProgress);
  return {
    ...stackAddresses(attachment.ports),
    started: attachment.started,
    hasResident: attachment.has_resident,
    leave: () => {
      stopWatching();
      return leave();
    },
  };
}

/**
 * A record that outlasts a command means other commands, or a supervisor killed just now. A visit that
 * needs no server is harmless in the first case, and ends the orphans in the second.
 */
async function sweep(home: string, request: JoinRequest): Promise<void> {
  if (!hasStackRecord(home)) return;
  try {
    const visit = { ...request, programs: {}, resident: false };
    await detach((await attachToStack(home, visit, AbortSignal.timeout(SWEEP_TIMEOUT_MS))).socket);
  } catch {
    // The command's own work is done, and the next one clears up.
  }
}

/** Passes on the supervisor's warnings, and rejoins whenever it dies. Returns the function that leaves. */
function stayAttached(
  home: string,
  request: JoinRequest,
  first: Attachment,
  report?: (message: string) => void,
): () => Promise<void> {
  const leaving = new AbortController();
  let current = first;
  let rejoining: Promise<void> | undefined;
  let left: Promise<void> | undefined;

  const watch = (): void => {
    for (const warning of current.warnings ?? []) report?.(warning);
    current.socket.on('data', (warning: string) => report?.(warning.trimEnd()));
    // Only `up` lives for the stack's sake.
    if (!request.resident) current.socket.unref();
    current.socket.once('close', () => (rejoining = rejoin()));
  };
  const rejoin = async (): Promise<void> => {
    let lastProblem: string | undefined;
    while (!leaving.signal.aborted) {
      try {
        current = await attachToStack(
          home,
          { ...request, ports: first.ports, rejoining: true },
          leaving.signal,
        );
        report?.('The local stack was stopped from outside, and is running again.');
        return watch();
      } catch (error) {
        if (leaving.signal.aborted) return;
        if (messageOf(error) !== lastProblem)
          report?.(`Still trying to restart the local stack: ${messageOf(error)}`);
        lastProblem = messageOf(error);
        await sleep(REJOIN_DELAY_MS, undefined, { signal: leaving.signal, ref: request.resident }).catch(
          () => {},
        );
      }
    }
  };
  const leave = async (): Promise<void> => {
    leaving.abort();
    await rejoining;
    await detach(current.socket);
    await sweep(home, request);
  };
  watch();
  return () => (left ??= leave());
}

/** Says when the data folder's disk is full, which the servers cannot even log. Returns the function that stops. */
function watchDisk(home: string, report?: (message: string) => void): () => void {
  let wasFull = false;
  const look = async (): Promise<void> => {
    const { blocks, bavail, bsize } = await statfs(home);
    // Some file systems give no sizes.
    const isFull = blocks > 0 && bavail * bsize < FULL_BELOW_BYTES;
    if (isFull && !wasFull) report?.(`The disk that holds ${home} is full. Work waits until there is room.`);
    wasFull = isFull;
  };
  const timer = setInterval(() => void look().catch(() => {}), DISK_INTERVAL_MS).unref();
  return () => clearInterval(timer);
}
