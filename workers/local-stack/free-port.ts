import { randomInt } from 'node:crypto';
import { createServer, type AddressInfo } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** `port` if it can be bound on loopback now, else undefined. Port 0 gives any free one. */
export function probePort(port: number, host = LOOPBACK): Promise<number | undefined> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once('error', () => resolve(undefined));
    server.listen(port, host, () => {
      const bound = (server.address() as AddressInfo).port;
      server.close(() => resolve(bound));
    });
  });
}

/** A port below the range that the system hands out, so that it stays free while its server restarts. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < 100; tries++) {
    const port = await probePort(randomInt(12_000, 32_000));
    if (port) return port;
  }
  throw new Error(`No port is free on ${LOOPBACK}.`);
}
