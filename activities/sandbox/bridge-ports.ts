import { CONTROL_CHANNEL, type Traffic } from './messages';
import type { Session } from './session';

// The worker holds what one side has sent and the other has not read.
const MOST_BYTES = 384 * 2 ** 20;

/** Lets `client` reach, on its own loopback, the ports that `server` listens on now. Gives a function that hangs up. */
export function bridgePorts(
  client: Session,
  server: Session,
  onControl: (bytes: Buffer) => void,
): () => void {
  // Without sandboxes they share a loopback already.
  const listeners = client.confinement === 'none' ? [] : server.status.listeners;
  const hosts = new Map(listeners.map(([host, port]) => [port, host]));
  for (const port of hosts.keys()) client.runner.send({ kind: 'listen', port });
  let carried = 0;
  const opened = new Set<number>();
  function carry(traffic: Traffic, parts: Buffer[], { runner }: Session): void {
    if (traffic.kind === 'connect') opened.add(traffic.channel);
    carried += parts[0]?.length ?? 0;
    if (carried > MOST_BYTES) runner.send({ kind: 'hang_up', channel: traffic.channel });
    else if (traffic.kind === 'connect') runner.send({ ...traffic, host: hosts.get(traffic.port) });
    else runner.send(traffic, ...parts);
  }
  client.runner.onTraffic = (traffic, parts) => {
    if (traffic.channel === CONTROL_CHANNEL) parts.forEach(onControl);
    else carry(traffic, parts, server);
  };
  server.runner.onTraffic = (traffic, parts) => {
    if (traffic.channel !== CONTROL_CHANNEL && traffic.kind !== 'connect') carry(traffic, parts, client);
  };
  // The next client numbers its channels from the start again.
  return () => {
    client.runner.onTraffic = server.runner.onTraffic = undefined;
    for (const channel of opened) server.runner.send({ kind: 'hang_up', channel });
  };
}
