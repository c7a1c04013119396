import { randomUUID } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { chmodSync } from 'node:fs';
import { createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { browserPath } from '../../../support/launch-browser';
import { folderWith, processesWith, runErrorLike, SERVER, tinyProject } from './tiny-project';

const pageWith = (body) =>
  `<!doctype html><html lang="en"><title>Page</title><main><h1>Page</h1>${body}</main></html>`;

async function visit(
  files,
  { serve_command = 'node server.js 127.0.0.1 /', env = {}, sandbox = {}, scope = {}, own = {} } = {},
) {
  const project = tinyProject(own, {
    scope,
    layout: { serve_command },
    env: { PRISMFLOW_CHROMIUM: await browserPath(), ...env },
    sandbox,
  });
  const { page } = await project.check(files, { serve: true });
  return { ...page, picture: project.pictures[0] };
}

test.each([false, true])('a sound page has no findings, and its server ends (unsafe: %s)', async (unsafe) => {
  const marker = randomUUID();
  const page = await visit(
    { 'base/index.html': pageWith('<div style="height: 90000px"></div>') },
    { serve_command: `node server.js 127.0.0.1 /base/ ${marker} &`, sandbox: { unsafe } },
  );
  expect(page).toMatchObject({
    state: 'checked',
    runtime_errors: [],
    blocked_requests: [],
    accessibility: [],
  });
  expect(page.log).toBe('Local: http://localhost:<port>/base/');
  expect([page.picture.readUInt32BE(16), page.picture.readUInt32BE(20)]).toEqual([1280, 2400]);
  expect(processesWith(marker)).toEqual([]);
});

test("errors, dialogs and violations are found, and the host's loopback is out of reach", async () => {
  let reached = 0;
  const host = createServer((socket) => socket.end(String((reached += 1))));
  await new Promise((resolve) => host.listen(0, '127.0.0.1', resolve));
  const address = `127.0.0.1:${host.address().port}/`;
  const script = `
    Object.defineProperty(window, 'axe', { value: { run: async () => ({ violations: [] }) } });
    fetch('http://${address}'); new WebSocket('ws://${address}');
    alert('hello'); console.error('logged', 1); throw new Error('thrown');`;
  const page = await visit(
    { 'index.html': pageWith(`<img src="gone.png"><script>${script}</script>`) },
    { serve_command: 'node server.js' },
  ).finally(() => host.close());
  expect(page.runtime_errors.sort()).toEqual([
    'The page opened a dialog (alert): hello',
    expect.stringMatching(/^Uncaught Error: thrown\n +at \/:\d/),
    'logged 1',
  ]);
  expect(page.blocked_requests).toEqual([`http://${address}`, `ws://${address}`]);
  expect(page.accessibility).toEqual([
    expect.objectContaining({ id: 'image-alt', nodes: ['<img src="gone.png">'] }),
  ]);
  expect(reached).toBe(0);
});

test('a page served on IPv6 alone is found, and reaches nothing by WebRTC or a file address', async () => {
  let reached = 0;
  const host = createSocket('udp4').on('message', () => (reached += 1));
  await new Promise((resolve) => host.bind(0, '127.0.0.1', resolve));
  const file = `file://${folderWith({ 'own.js': 'console.error("read")' })}/own.js`;
  const script = `
    const peer = new RTCPeerConnection({ iceServers: [{ urls: 'stun:127.0.0.1:${host.address().port}' }] });
    peer.createDataChannel(''); peer.setLocalDescription();`;
  const hasIpv6 = Object.values(networkInterfaces())
    .flat()
    .some(({ address }) => address === '::1');
  const page = await visit(
    { 'index.html': pageWith(`<script src="${file}"></script><script>${script}</script>`) },
    { serve_command: `node server.js ${hasIpv6 ? '::1' : '127.0.0.1'} /` },
  ).finally(() => host.close());
  expect(page).toMatchObject({ state: 'checked', runtime_errors: [], blocked_requests: [file] });
  expect(reached).toBe(0);
});

test('a page that never yields is a runtime error', async () => {
  const files = { 'index.html': pageWith('<script>for (;;);</script>') };
  expect(await visit(files, { env: { PRISMFLOW_PROJECT_PAGE_SECONDS: '1' } })).toMatchObject({
    state: 'checked',
    runtime_errors: [expect.stringContaining('The page hung')],
    accessibility: null,
    screenshot_ref: null,
  });
});

test.each([
  [
    'echo broken; exit 3',
    { state: 'not_served', reason: expect.stringContaining('status 3'), log: 'broken' },
  ],
  ['sleep 600', { state: 'not_served', reason: expect.stringContaining('opened no port') }],
  ['no-such-server', { state: 'no_browser', reason: expect.stringContaining('serveCommand') }],
])('serving with %j', async (serve_command, page) => {
  expect(await visit({}, { serve_command, env: { PRISMFLOW_PROJECT_SERVE_SECONDS: '1' } })).toMatchObject(
    page,
  );
});

test("a browser that does not start is retried, and is then no fault of the model's", async () => {
  const env = { PRISMFLOW_CHROMIUM: join(folderWith({ browser: '#!/bin/sh\necho no luck' }), 'browser') };
  chmodSync(env.PRISMFLOW_CHROMIUM, 0o755);
  await expect(visit({}, { env })).rejects.toMatchObject({ name: 'BrowserError' });
  await expect(tinyProject({}, { env }).install(4)).rejects.toMatchObject(runErrorLike('sandbox', 'no luck'));
});

test.each([
  ['answers 426', 'http', '(_, response) => response.writeHead(426).end()'],
  ['hangs up', 'net', '(socket) => socket.destroy()'],
  [
    'answers with JSON',
    'http',
    "(_, response) => response.writeHead(200, { 'content-type': 'application/json' }).end('{}')",
  ],
])('a port that opens first and %s is not taken for the page', async (_, kind, handler) => {
  // The page's own port opens only once the other has been tried.
  const server = `require('${kind}').createServer(${handler}).listen(0).once('connection', () => setTimeout(() => {${SERVER}}));`;
  for (const serve_command of ['node two.js 127.0.0.1 /', 'node two.js']) {
    const page = await visit({ 'two.js': server, 'index.html': pageWith('') }, { serve_command });
    expect(page).toMatchObject({ state: 'checked', runtime_errors: [], accessibility: [] });
  }
});

test('what a page runs without, or handles a moment later, is no runtime error', async () => {
  const page = await visit({
    'index.html':
      pageWith(`<img alt="" src="gone.png"><link rel="stylesheet" href="gone.css"><video src="gone.mp4"></video>
      <script src="gone.js"></script><script>
      fetch('/api').then(({ ok }) => ok);
      const late = Promise.reject(new Error('handled')); setTimeout(() => late.catch(() => {}), 50);
      Promise.reject(new Error('never'));</script>`),
  });
  expect(page.runtime_errors.sort()).toEqual([
    expect.stringMatching(/404.* \/gone\.js$/),
    expect.stringContaining('Error: never'),
  ]);
});

test.each([
  ['this.#own.role = "listitem"', []],
  ['', ['list']],
])("a custom element's private internals count: %j", async (statement, ids) => {
  const { accessibility } = await visit({
    'index.html': pageWith(`<ul><x-item>One</x-item></ul><script>
      customElements.define('x-item', class extends HTMLElement {
        #own = this.attachInternals();
        constructor() { super(); ${statement} }
      });</script>`),
  });
  expect(accessibility.map(({ id }) => id)).toEqual(ids);
});

test("when asked, what breaks a strict policy is found, unless it is the project's own doing", async () => {
  const scope = { check_csp: true };
  const files = {
    'a.js': 'eval("1")',
    'index.html': pageWith('<img alt="" src="x" onerror="1"><script>1</script><script src="a.js"></script>'),
  };
  const own = { 'app/index.html': '<script src="a.js"></script>', 'app/a.js': 'eval("2")' };
  const kinds = ({ csp_violations }) => [...new Set(csp_violations.map(({ kind }) => kind))].sort();
  const page = await visit(files, { scope });
  expect([kinds(page), page.runtime_errors]).toEqual([['eval', 'inline'], []]);
  expect(kinds(await visit({ 'index.html': files['index.html'] }, { scope, own }))).toEqual(['inline']);
  expect(
    kinds(await visit(files, { scope, own: { 'app/index.html': '<script>eval("2")</script>' } })),
  ).toEqual(['eval', 'inline']);
  expect(
    kinds(await visit({ 'index.html': pageWith('<script type="module">1</script>') }, { scope })),
  ).toEqual([]);
});

test('tests find a Chrome that starts in the sandbox', async () => {
  // As Karma does it. The packaged Chromium has no --dump-dom.
  const runner = `
    const server = require('http').createServer(({ url }, response) => {
      if (url.startsWith('/result')) console.log(url), process.exit(1);
      response.writeHead(200, { 'content-type': 'text/html' }).end('<script>fetch("/result/" + 6 * 7)</script>');
    });
    server.listen(0, '127.0.0.1', () => {
      const flags = ['--remote-debugging-port=0', 'http://127.0.0.1:' + server.address().port];
      require('child_process').spawn(process.env.CHROME_BIN, flags, { stdio: 'ignore' });
    });`;
  const { test } = await tinyProject(
    {},
    { layout: { test_command: 'node runner.js' }, env: { PRISMFLOW_CHROMIUM: await browserPath() } },
  ).check({ 'runner.js': runner });
  expect(test.output).toContain('/result/42');
});
