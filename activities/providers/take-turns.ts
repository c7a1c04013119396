import { ProviderFault } from './provider-fault';

/** How many requests go alone before two are tried together again. It grows each time that fails. */
const FIRST_TURNS = 2;
const TURNS_GROWTH = 4;
const FORGET_AFTER_MS = 60_000;

interface OpenRequest {
  hadCompany: boolean;
  /** Whether another stream was finished while this request was open. */
  outlivedAStream: boolean;
}

/**
 * One server's requests. llama-cpp-python ends a stream whenever another request arrives, so calls that overlap
 * would break each other off for ever. Any server can leave one stream unfinished, but that one can never finish
 * two that overlap. So after such a break requests go alone, and pairs are tried until both of one finish.
 */
class Line {
  private readonly open = new Set<OpenRequest>();
  private readonly waiting = new Set<() => void>();
  private mostOpen = Infinity;
  private turnsLeft = 0;
  private nextTurns = FIRST_TURNS;
  private hasFinishedAPair = false;
  private lastEndedAt = performance.now();

  get isStale(): boolean {
    return this.open.size === 0 && performance.now() - this.lastEndedAt > FORGET_AFTER_MS;
  }

  async send<T>(request: () => Promise<T>, isStream: boolean, signal?: AbortSignal): Promise<T> {
    const queuedAt = performance.now();
    const own = await this.enter(signal);
    const queuedMs = performance.now() - queuedAt;
    try {
      const answer = await request();
      if (isStream) this.noteFinished(own);
      return answer;
    } catch (error) {
      if (!(error instanceof ProviderFault)) throw error;
      if (error.details.wasInterrupted && own.hadCompany) this.noteInterrupted();
      error.details.queuedMs = queuedMs;
      throw error;
    } finally {
      this.leave(own);
    }
  }

  private enter(signal?: AbortSignal): Promise<OpenRequest> {
    signal?.throwIfAborted();
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.waiting.delete(start);
        reject(signal?.reason);
      };
      const start = (): void => {
        signal?.removeEventListener('abort', giveUp);
        const own = { hadCompany: this.open.size > 0, outlivedAStream: false };
        for (const other of this.open) other.hadCompany = true;
        this.open.add(own);
        resolve(own);
      };
      signal?.addEventListener('abort', giveUp);
      this.waiting.add(start);
      this.admit();
    });
  }

  private leave(own: OpenRequest): void {
    this.open.delete(own);
    this.lastEndedAt = performance.now();
    if (this.mostOpen === 1 && !own.hadCompany && --this.turnsLeft === 0) this.mostOpen = 2;
    this.admit();
  }

  private admit(): void {
    for (const start of this.waiting) {
      if (this.open.size >= this.mostOpen) return;
      this.waiting.delete(start);
      start();
    }
  }

  private noteFinished(own: OpenRequest): void {
    if (own.outlivedAStream) {
      this.hasFinishedAPair = true;
      this.mostOpen = Infinity;
      this.nextTurns = FIRST_TURNS;
    }
    for (const other of this.open) other.outlivedAStream = true;
  }

  private noteInterrupted(): void {
    if (this.hasFinishedAPair) this.hasFinishedAPair = false;
    else if (this.mostOpen > 1) {
      this.mostOpen = 1;
      this.turnsLeft = this.nextTurns;
      this.nextTurns *= TURNS_GROWTH;
    }
  }
}

const lines = new Map<string, Line>();

/** Makes a request, after waiting for its turn if the server seems to serve only one at a time. */
export function takeTurn<T>(
  server: string,
  request: () => Promise<T>,
  isStream: boolean,
  signal?: AbortSignal,
): Promise<T> {
  const known = lines.get(server);
  const line = known && !known.isStale ? known : new Line();
  lines.set(server, line);
  return line.send(request, isStream, signal);
}
