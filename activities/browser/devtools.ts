import { StringDecoder } from 'node:string_decoder';

interface Incoming {
  id?: number;
  method?: string;
  params?: unknown;
  result?: unknown;
  error?: { message: string };
}

/** The browser answered a request with an error, as it does when the page moves on meanwhile. */
export class DevtoolsError extends Error {
  override name = 'DevtoolsError';
}

/**
 * Chromium's DevTools protocol over a pipe. Playwright is not used here: it keeps temporary folders that
 * outlive a killed worker, and its timeouts count the time that a busy machine takes.
 */
export class Devtools {
  /** The page that requests go to, once there is one. */
  sessionId?: string;
  private lastId = 0;
  private unread = '';
  private readonly decoder = new StringDecoder();
  private readonly pending = new Map<number, (reply: Incoming) => void>();
  private readonly listeners: [string, (params: never) => void][] = [];

  constructor(private readonly write: (bytes: Buffer) => void) {}

  ask<T>(method: string, params: object = {}): Promise<T> {
    const id = ++this.lastId;
    this.write(Buffer.from(`${JSON.stringify({ id, method, params, sessionId: this.sessionId })}\0`));
    return new Promise((resolve, reject) => {
      this.pending.set(id, ({ result, error }) =>
        error ? reject(new DevtoolsError(`${method}: ${error.message}`)) : resolve(result as T),
      );
    });
  }

  on<T>(event: string, listener: (params: T) => void): void {
    this.listeners.push([event, listener]);
  }

  receive(bytes: Buffer): void {
    const texts = this.decoder.write(bytes).split('\0');
    texts[0] = this.unread + texts[0];
    this.unread = texts.pop()!;
    for (const text of texts) {
      const message = JSON.parse(text) as Incoming;
      this.pending.get(message.id ?? 0)?.(message);
      this.pending.delete(message.id ?? 0);
      for (const [event, listener] of this.listeners) {
        if (event === message.method) listener(message.params as never);
      }
    }
  }
}
