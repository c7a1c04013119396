import { LOOPBACK } from './free-port';
import type { Ports } from './stack-protocol';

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
