import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request as send, type Server } from 'node:http';
import { pipeline } from 'node:stream';
import { foreignHeader } from '../../contracts/loopback';
import { LOOPBACK, probePort } from './free-port';

/** Every browser refuses these ports, by the Fetch standard's list of bad ones. */
const BLOCKED_PORTS = [10_080, 6697, 6679, 6669, 6668, 6667, 6666, 6665, 6566, 4190, 4045, 3659];

export interface Listener {
  host: string;
  port: number;
}

/**
 * Temporal's Web UI starts workflows for whoever reaches it, and does not check `Host`. So a web page whose own
 * name is pointed at this machine could start paid runs. This stands before the UI, and refuses such requests.
 */
export async function guardUi(at: Listener, ui: Listener): Promise<Server> {
  const server = createServer((request, response) => {
    const refuse = (status: number, text: string): void =>
      void response.writeHead(status, { 'content-type': 'text/plain' }).end(`${text}\n`);
    const header = foreignHeader(request.headers);
    if (header)
      return refuse(
        403,
        `${header}: the Web UI answers only its own pages, at localhost or a loopback address.`,
      );
    const { method, url: path, headers } = request;
    const passed = send({ ...ui, method, path, headers }, (answer) => {
      pipeline(answer, response.writeHead(answer.statusCode ?? 502, answer.headers), () => {});
    });
    passed.on('error', () =>
      response.headersSent ? response.destroy() : refuse(503, "Temporal's Web UI is not up yet."),
    );
    response.on('close', () => response.writableEnded || passed.destroy());
    request.pipe(passed);
  });
  await once(server.listen(at.port, at.host), 'listening');
  return server;
}

/** A place for the UI itself that no web page can reach. Linux has a loopback address to spare for every stack. */
export async function hiddenListener(): Promise<Listener> {
  const spare =
    process.platform === 'linux' ? [`127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}`] : [];
  for (const host of [...spare, LOOPBACK]) {
    for (const port of BLOCKED_PORTS) if (await probePort(port, host)) return { host, port };
  }
  throw new Error(`Temporal's Web UI needs one of the ports ${BLOCKED_PORTS.join(', ')}, and all are taken.`);
}
