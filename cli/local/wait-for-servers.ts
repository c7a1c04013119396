import { setTimeout as sleep } from 'node:timers/promises';
import { UnavailableError } from '../../client/errors';
import { ConfigurationError } from '../../contracts/errors';
import { configuredServers } from './configured-servers';
import { probeServers } from './probe-servers';

const DEFAULT_WAIT_SECONDS = 60;
const INTERVAL_MS = 500;

/** Lets a worker start before the servers that the environment names, as happens after a reboot. */
export async function waitForServers(env: NodeJS.ProcessEnv): Promise<void> {
  const seconds = Number(env.PRISMFLOW_SERVER_WAIT_SECONDS || DEFAULT_WAIT_SECONDS);
  if (!(seconds >= 0)) throw new ConfigurationError('PRISMFLOW_SERVER_WAIT_SECONDS: must be 0 or more');
  const servers = await configuredServers(env);
  const endMs = Date.now() + seconds * 1000;
  for (let told = ''; ; await sleep(INTERVAL_MS)) {
    const outage = (await probeServers(servers)).join(' ');
    if (!outage) return;
    if (Date.now() >= endMs) {
      throw new UnavailableError(`${outage} Gave up after ${seconds} s (PRISMFLOW_SERVER_WAIT_SECONDS).`);
    }
    if (outage === told) continue;
    told = outage;
    // A worker's log is JSON lines, and its logger does not exist yet.
    const message = `${outage} Waiting up to ${seconds} s.`;
    process.stderr.write(`${JSON.stringify({ time: new Date().toISOString(), level: 'warn', message })}\n`);
  }
}
