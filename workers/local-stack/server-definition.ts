import type { PortName, Ports, ServerName } from './stack-protocol';

/** How to run one server. Its working folder is `<home>/<name>`. */
export interface ServerDefinition {
  name: ServerName;
  title: string;
  portNames: PortName[];
  args(ports: Ports): string[];
  /** Starts what stands before one life of the server. Gives the further flags for that, and the way to stop it. */
  startFront?(ports: Ports): Promise<{ args: string[]; close(): void }>;
  env?: Record<string, string>;
  /** Flags that an older program from PATH may not know, and can do without. */
  optionalFlags?: string[];
  /** What the server prints once it can be used. */
  readyPattern: RegExp;
  stopSignal: NodeJS.Signals;
  beforeStart?(folder: string): void;
  afterStart?(folder: string): void;
}
