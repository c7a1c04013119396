import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect as connectHttp2, createSecureServer } from 'node:http2';
import { connect, type AddressInfo, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';

/** A private CA in `folder`, and certificates that it signed for a server and a client. */
export function makeCertificates(folder: string, serverNames: string[]) {
  const make = (name: string, ...more: string[]) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
    const args = [
      'req',
      '-x509',
      ...key,
      '-days',
      '2',
      '-subj',
      `/CN=${name}`,
      '-out',
      `${name}.pem`,
      ...more,
    ];
    execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' });
  };
  const signed = ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'basicConstraints=critical,CA:FALSE'];
  make('ca');
  make('server', ...signed, '-addext', `subjectAltName=${serverNames.map((name) => `DNS:${name}`).join()}`);
  make('client', ...signed);
  const [ca, cert, key] = ['ca.pem', 'server.pem', 'server.key'].map((name) =>
    readFileSync(join(folder, name)),
  );
  return { ca, cert, key };
}

async function listen(server: Server) {
  const sockets: Socket[] = [];
  server.on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => (sockets.forEach((socket) => socket.destroy()), server.close());
  return { port: (server.address() as AddressInfo).port, close };
}

/** TLS before a TCP port, for clients that send a server name. */
export function startTlsProxy(certificates, port: number) {
  return listen(
    createServer(certificates, (client) => {
      if (!client['servername']) return void client.destroy();
      const upstream = connect(port, '127.0.0.1');
      client.on('error', () => upstream.destroy()).pipe(upstream);
      upstream.on('error', () => client.destroy()).pipe(client);
    }),
  );
}

/** Mutual TLS before a gRPC port. It passes on only the calls that carry `apiKey`, and lists their methods. */
export async function startGrpcProxy(certificates, port: number, apiKey: string) {
  const methods = new Set<string>();
  const upstream = connectHttp2(`http://127.0.0.1:${port}`).on('error', () => {});
  const server = createSecureServer({ ...certificates, requestCert: true, rejectUnauthorized: true });
  server.on('stream', (stream, headers) => {
    stream.on('error', () => {});
    if (headers.authorization !== `Bearer ${apiKey}`) {
      const refusal = { 'grpc-status': '16', 'grpc-message': `Refused ${headers.authorization}` };
      stream.resume();
      return stream.respond({ 'content-type': 'application/grpc', ...refusal }, { endStream: true });
    }
    methods.add(headers[':path'].split('/').at(-1));
    const call = upstream.request({ ...headers, ':scheme': 'http' });
    let trailers = {};
    call.on('error', () => stream.destroy()).on('trailers', (received) => (trailers = received));
    stream.on('close', () => call.close(8)).on('wantTrailers', () => stream.sendTrailers(trailers));
    call.on('response', (response) => {
      if (stream.destroyed) return;
      if ('grpc-status' in response) return stream.respond(response, { endStream: true });
      stream.respond(response, { waitForTrailers: true });
      call.pipe(stream);
    });
    stream.pipe(call);
  });
  const listening = await listen(server);
  return { port: listening.port, methods, close: () => (upstream.destroy(), listening.close()) };
}
