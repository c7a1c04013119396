import type { Socket } from 'node:net';
import { LOOPBACK } from './free-port';
import type { ProcessIdentity } from './process-identity';

/*
 * A command sends one JoinRequest and gets one JoinReply, each a line of JSON. It then counts as a user of
 * the stack until its connection ends, which the kernel sees to however the command dies.
 * Any further line from the supervisor is a warning, in plain text.
 *
 * Commands and supervisors of different releases meet during an upgrade, so a new field is optional.
 */

export type ServerName = 'temporal' | 'redis';
export type PortName = 'temporal' | 'ui' | 'redis';
export type Ports = Partial<Record<PortName, number>>;

export interface JoinRequest {
  /** The program of each server that the command needs. */
  programs: Partial<Record<ServerName, string>>;
  ports: Ports;
  preferred_ports: Ports;
  resident: boolean;
  rejoining: boolean;
  command?: ProcessIdentity;
}

export interface Joined {
  ports: Ports;
  started: boolean;
  has_resident: boolean;
  warnings?: string[];
}

export type JoinReply = Joined | { error: string; is_configuration: boolean };

const MAX_MESSAGE_LENGTH = 65_536;

/** Undefined if the connection ends first, or carries anything but a line of JSON. */
export function readMessage<T>(socket: Socket): Promise<T | undefined> {
  return new Promise((resolve) => {
    let text = '';
    const read = (chunk: string): void => {
      text += chunk;
      if (!text.includes('\n') && text.length < MAX_MESSAGE_LENGTH) return;
      socket.off('data', read);
      try {
        resolve(JSON.parse(text) as T);
      } catch {
        resolve(undefined);
      }
    };
    socket.setEncoding('utf8').on('data', read);
    socket.once('end', () => resolve(undefined)).once('close', () => resolve(undefined));
  });
}

export interface StackAddresses {
  temporalAddress?: string;
  uiUrl?: string;
  redisUrl?: string;
}

export function stackAddresses({ temporal, ui, redis }: Ports): StackAddresses {
  return {
    ...(temporal && { temporalAddress: `${LOOPBACK}:${temporal}` }),
    ...(ui && { uiUrl: `http://${LOOPBACK}:${ui}` }),
    ...(redis && { redisUrl: `redis://${LOOPBACK}:${redis}` }),
  };
}
