// Under the 5 s after which Temporal stops the code by force.
const MOST_MS = 3000;
const TICKS_PER_LOOK = 8;

export const ENDLESS_LOOP = `The environment ran for ${MOST_MS / 1000} s without waiting for a step. End the loop, or move long work to an activity.`;

interface LoopGuardOptions {
  now(): number;
  /** Changes whenever the code has waited. */
  turn(): unknown;
  onOverrun?(): void;
}

/** The function that a user's loops call. Once the time is up it always throws, so no `catch` keeps one going. */
export function createLoopGuard({ now, turn, onOverrun }: LoopGuardOptions): () => void {
  let ticks = 0;
  let current: { turn: unknown; startMs: number } | undefined;
  let isOver = false;
  return () => {
    if (isOver) throw new Error(ENDLESS_LOOP);
    if (++ticks % TICKS_PER_LOOK !== 0) return;
    if (!current || current.turn !== turn()) current = { turn: turn(), startMs: now() };
    isOver = now() - current.startMs > MOST_MS;
    if (isOver) onOverrun?.();
  };
}
