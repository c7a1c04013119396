import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { ConfigurationError, messageOf } from '../../contracts/errors';

/** The address as Temporal's runtime wants it. It is tried here, where a failure can name the flags. */
export async function metricsAddress(host = '127.0.0.1', port: number): Promise<string> {
  const server = createServer().listen(port, host);
  try {
    await once(server, 'listening');
  } catch (error) {
    throw new ConfigurationError(`--metrics-host ${host} --metrics-port ${port}: ${messageOf(error)}`);
  }
  const { address, family } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return `${family === 'IPv6' ? `[${address}]` : address}:${port}`;
}
