import { CONTROL_CHANNEL, type Traffic } from './messages';
import type { Session } from './session';

// The worker holds what one side has sent and the other has not read.
const MOST_CHARACTERS = 512 * 2 ** 20;

/** Lets `client` reach, on its own loopback, the ports that `server` listens on now. Gives a function that hangs up. */
export function bridgePorts(
  client: Session,
  server: Session,
  onControl: (bytes: Buffer) => void,
): () => void {
  // Without sandboxes they share a loopback already.
  const hosts = new Map(client.isConfined ? server.status.listeners.map(([host, port]) => [port, host]) : []);
  for (const port of hosts.keys()) client.send({ kind: 'listen', port });
  let carried = 0;
  const opened = new Set<number>();
  function carry(traffic: Traffic, to: Session): void {
    if (traffic.kind === 'open') opened.add(traffic.channel);
    if (traffic.kind === 'data') carried += traffic.data.length;
    if (carried > MOST_CHARACTERS) to.send({ kind: 'close', channel: traffic.channel });
    else to.send(traffic.kind === 'open' ? { ...traffic, host: hosts.get(traffic.port) } : traffic);
  }
  client.onTraffic = (traffic) => {
    if (traffic.channel !== CONTROL_CHANNEL) carry(traffic, server);
    else if (traffic.kind === 'data') onControl(Buffer.from(traffic.data, 'base64'));
  };
  server.onTraffic = (traffic) => {
    if (traffic.channel !== CONTROL_CHANNEL && traffic.kind !== 'open') carry(traffic, client);
  };
  // The next client numbers its channels from the start again.
  return () => {
    client.onTraffic = server.onTraffic = undefined;
    for (const channel of opened) server.send({ kind: 'close', channel });
  };
}
