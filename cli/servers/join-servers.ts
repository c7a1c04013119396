import { dataFolder } from '../../formats/folders';
import { temporalAt, type TemporalTarget } from '../../formats/temporal-target';
import type { LocalStackOptions } from '../../workers/local-stack/join-local-stack';
import { note } from '../output/terminal';
import { configuredServers, probeServers } from './configured-servers';

export interface JoinedServers {
  temporal: TemporalTarget;
  redisUrl: string;
  uiUrl?: string;
  /** True if Temporal is the local one and no `up` holds it, so that no other worker is to be expected. */
  isUnattended: boolean;
  /** Whether Temporal is the local one, or has just answered. */
  isTemporalUp: boolean;
  leave(): Promise<void>;
}

type StackOptions = Pick<LocalStackOptions, 'ports' | 'preferredPorts' | 'resident'>;

/** The servers in the environment; for any that it does not name, the local stack, started if need be. */
export async function joinServers(options: StackOptions = {}): Promise<JoinedServers> {
  const { temporal, redisUrl } = await configuredServers(process.env);
  // Only a refusal ends the command here: results can be read without Temporal, and the API outlasts outages.
  const [temporalOutage] = await probeServers({ temporal, redisUrl });
  const isTemporalUp = !temporalOutage;
  if (temporal && redisUrl)
    return { temporal, redisUrl, isUnattended: false, isTemporalUp, leave: async () => {} };

  const local = await import('../../workers/local-stack/join-local-stack.js');
  const stack = await local.joinLocalStack({
    ...options,
    home: dataFolder(process.env),
    needs: { temporal: !temporal, redis: !redisUrl },
    onProgress: note,
  });
  return {
    temporal: temporal ?? temporalAt(stack.temporalAddress ?? ''),
    redisUrl: redisUrl || (stack.redisUrl ?? ''),
    uiUrl: temporal ? undefined : stack.uiUrl,
    isUnattended: !temporal && !stack.hasResident,
    isTemporalUp,
    leave: () => stack.leave(),
  };
}
