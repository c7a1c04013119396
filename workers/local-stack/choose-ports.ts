import { ConfigurationError } from '../../contracts/errors';
import { freePort, LOOPBACK, probePort } from './free-port';
import type { PortName, Ports } from './stack-protocol';

export function checkAskedPorts(asked: Ports): void {
  const flags = new Map<number, string>();
  for (const [name, port] of Object.entries(asked)) {
    if (!port && !Number.isNaN(port)) continue;
    const flag = `--${name}-port`;
    if (!Number.isInteger(port) || port < 0 || port > 65_535) {
      throw new ConfigurationError(`${flag} must be a whole number from 0 to 65535, not ${port}.`);
    }
    if (flags.has(port))
      throw new ConfigurationError(`${flags.get(port)} and ${flag} both ask for port ${port}.`);
    flags.set(port, flag);
  }
}

/** For each name: the port asked for or an error, else the preferred one if it is free, else any. */
export async function choosePorts(names: PortName[], asked: Ports, preferred: Ports): Promise<Ports> {
  const chosen: Ports = {};
  for (const name of names) {
    let port = asked[name];
    if (port && !(await probePort(port))) {
      throw new ConfigurationError(
        `Port ${port} (--${name}-port) is taken or not allowed on ${LOOPBACK}. Free it, or choose another.`,
      );
    }
    const reserved = Object.values({ ...asked, ...chosen });
    for (let wish = preferred[name]; !port; wish = undefined) {
      const candidate = wish ? await probePort(wish) : await freePort();
      if (candidate && !reserved.includes(candidate)) port = candidate;
    }
    chosen[name] = port;
  }
  return chosen;
}
