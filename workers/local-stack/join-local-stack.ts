import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../contracts/errors';
import { findProgram } from '../programs/find-program';
import { attachToStack, detach, type Attachment } from './attach-to-stack';
import { checkAskedPorts } from './choose-ports';
import { prepareDataFolder } from './data-folder';
import { identifyProcess } from './process-identity';
import { stackAddresses, type StackAddresses } from './stack-addresses';
import type { JoinRequest, Ports } from './stack-protocol';

const REJOIN_DELAY_MS = 1000;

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

/** Rejoins whenever the supervisor dies. Returns the function that leaves. */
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
  };
  watch();
  return () => (left ??= leave());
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
  return {
    ...stackAddresses(attachment.ports),
    started: attachment.started,
    hasResident: attachment.has_resident,
    leave: stayAttached(home, request, attachment, onProgress),
  };
}
