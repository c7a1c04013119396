import type { SandboxLimits } from '../../../contracts/verdict';

export interface Job {
  command: string[];
  folder: string;
  environment: Record<string, string>;
  /** Time spent waiting for a core does not count toward `wall_seconds`. */
  limits: SandboxLimits;
  /** Reports its ports, and lasts while any of its processes does. */
  serves?: boolean;
  /** Its descriptors 3 and 4 are `CONTROL_CHANNEL`. */
  controlled?: boolean;
}

export const CONTROL_CHANNEL = 0;

export interface Status {
  /** As `wall_seconds` counts them. */
  seconds: number;
  output: string;
  listeners: [host: string, port: number][];
}

export interface Ending {
  /** Negative for a signal. */
  exit_code: number;
  limit: 'cpu_seconds' | 'wall_seconds' | 'memory_mib' | 'disk_mib' | null;
  output: string;
  /** Whether the kernel killed any process of this machine meanwhile, for want of memory. */
  out_of_memory: boolean;
}

/** `data` is base64. */
export type Traffic =
  | { kind: 'open'; channel: number; port: number; host?: string }
  | { kind: 'data'; channel: number; data: string }
  | { kind: 'close'; channel: number };

export type ToSession =
  | Traffic
  | { kind: 'write'; path: string; data: string; executable: boolean; append: boolean }
  | { kind: 'link'; path: string; target: string }
  | { kind: 'folder'; path: string }
  | { kind: 'listen'; port: number }
  | ({ kind: 'run'; disks: string[] } & Job);

export type FromSession =
  | Traffic
  | { kind: 'ready'; root: string }
  | { kind: 'fault'; reason: string }
  | ({ kind: 'status' } & Status)
  | ({ kind: 'ended' } & Ending);
