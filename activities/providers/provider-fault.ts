import type { RunErrorKind } from '../../contracts/errors';

/** `busy` and `timeout` pass, and are worth another request. Any other kind ends the run. */
export type FaultKind = 'busy' | 'timeout' | RunErrorKind;

/** A request that gave no reply. The message reads on from the provider's name: "answered 429: ...". */
export class ProviderFault extends Error {
  override name = 'ProviderFault';

  constructor(
    readonly kind: FaultKind,
    message: string,
    readonly details: { retryAfterMs?: number; refusedParameter?: 'max_tokens' | 'temperature' } = {},
  ) {
    super(message);
  }
}
