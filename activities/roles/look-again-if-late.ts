import type { StoredCall } from '../../contracts/role-call';

// Well under the silence after which Temporal gives an activity to another worker.
const FRESH_MS = 3000;

export class AlreadyStored extends Error {
  constructor(readonly stored: StoredCall) {
    super('Another worker has stored this reply.');
  }
}

/**
 * Make this just before looking for a stored reply, and await what it returns just before the request leaves.
 * A worker that was frozen in between wakes with no word that its activity has gone to another.
 */
export function lookAgainIfLate(find: () => Promise<StoredCall | null>): () => Promise<void> {
  // The wall clock, since the monotonic one stands still while a machine sleeps.
  let lookedAtMs = Date.now();
  return async () => {
    while (Date.now() - lookedAtMs > FRESH_MS) {
      lookedAtMs = Date.now();
      const stored = await find();
      if (stored) throw new AlreadyStored(stored);
    }
  };
}
