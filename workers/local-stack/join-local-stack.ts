import { statfs } from 'node:fs/promises';
import { findProgram } from '../programs/find-program';
import { attachToStack } from './attach-to-stack';
import { checkAskedPorts } from './choose-ports';
import { prepareDataFolder } from './data-folder';
import { identifyProcess } from './process-identity';
import { stackAddresses, type StackAddresses } from './stack-addresses';
import type { JoinRequest, Ports } from './stack-protocol';
import { stayAttached } from './stay-attached';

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
  const [temporal, redis] = await Promise.all([
    needs.temporal ? findProgram('temporal', onProgress) : undefined,
    needs.redis ? findProgram('redis', onProgress) : undefined,
  ]);
  const request: JoinRequest = {
    programs: { temporal, redis },
    ports,
    preferred_ports: preferredPorts,
    resident,
    rejoining: false,
    command: identifyProcess(process.pid),
  };
  const attachment = await attachToStack(home, request);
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

const INTERVAL_MS = 2000;
const FULL_BELOW_BYTES = 1024 * 1024;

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
  const timer = setInterval(() => void look().catch(() => {}), INTERVAL_MS).unref();
  return () => clearInterval(timer);
}
