import type { ConnectionOptions } from '@temporalio/client';
import { ConfigurationError, messageOf } from '../errors';

/** Where Temporal is, and how to connect to it. */
export interface TemporalTarget {
  connection: Pick<ConnectionOptions, 'tls' | 'metadata'> & { address: string; apiKey?: string };
  namespace: string;
}

export function temporalAt(address: string): TemporalTarget {
  return { connection: { address }, namespace: 'default' };
}

/** The server that Temporal's standard variables name, with its TLS, key and namespace; null if none. */
export async function configuredTemporal(env: NodeJS.ProcessEnv): Promise<TemporalTarget | null> {
  if (!env.TEMPORAL_ADDRESS && !env.TEMPORAL_PROFILE && !env.TEMPORAL_CONFIG_FILE) return null;
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  try {
    const { connectionOptions, namespace } = loadClientConnectConfig({
      overrideEnvVars: env as Record<string, string>,
    });
    const connection = { ...connectionOptions, address: connectionOptions.address ?? 'localhost:7233' };
    return { connection, namespace: namespace ?? 'default' };
  } catch (error) {
    throw new ConfigurationError(`The TEMPORAL_* variables cannot be used: ${messageOf(error)}`);
  }
}
