import { ConfigurationError, messageOf } from '../contracts/errors';
import { isLoopbackAddress } from '../contracts/loopback';

// Spelled out, so that a user's script compiles without the SDK's and gRPC's declarations.
interface TemporalTls {
  serverNameOverride?: string;
  serverRootCACertificate?: Uint8Array;
  clientCertPair?: { crt: Uint8Array; key: Uint8Array };
}

/** Where Temporal is, and how to connect to it. */
export interface TemporalTarget {
  connection: {
    address: string;
    apiKey?: string;
    tls?: TemporalTls | boolean | null;
    metadata?: Record<string, string>;
  };
  namespace: string;
}

export function temporalAt(address: string): TemporalTarget {
  return { connection: { address }, namespace: 'default' };
}

/** The server that Temporal's standard variables name, with its TLS, key and namespace; null if none. */
export async function configuredTemporal(
  env: Record<string, string | undefined>,
): Promise<TemporalTarget | null> {
  if (!env.TEMPORAL_ADDRESS && !env.TEMPORAL_PROFILE && !env.TEMPORAL_CONFIG_FILE) return null;
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  try {
    const { connectionOptions, namespace } = loadClientConnectConfig({
      overrideEnvVars: env as Record<string, string>,
    });
    const { address = 'localhost:7233', apiKey, tls, metadata } = connectionOptions;
    // Variables and profiles hold only text.
    const connection = { address, apiKey, tls, metadata: metadata as Record<string, string> | undefined };
    return { connection, namespace: namespace ?? 'default' };
  } catch (error) {
    throw new ConfigurationError(`The TEMPORAL_* variables cannot be used: ${messageOf(error)}`);
  }
}

/** gRPC follows `https_proxy` even to this machine, where no proxy can reach. */
export function withoutProxyIfLocal({ connection }: TemporalTarget): Record<string, number> {
  return isLoopbackAddress(connection.address) ? { 'grpc.enable_http_proxy': 0 } : {};
}
