import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import type { ModelSettings } from '../../contracts/model';
import type { RoleCall } from '../../contracts/role-call';
import { reserveSlot } from '../../store/rate-limiter';

/** Holds a request until its provider's cap, if it has one, lets it go. */
export function waitForRate(
  redis: Redis,
  stopping: AbortSignal,
): (model: ModelSettings, call: Pick<RoleCall, 'requests_per_minute'>) => Promise<void> {
  return async ({ model_provider }, call) => {
    const cap = call.requests_per_minute?.[model_provider];
    if (!cap) return;
    // The sleep's own AbortError would be taken for a cancel, where another worker should try again.
    await sleep(await reserveSlot(redis, model_provider, cap), undefined, { signal: stopping }).catch(() => {
      throw stopping.reason;
    });
  };
}
