import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { MockActivityEnvironment } from '@temporalio/testing';
import { DefaultLogger } from '@temporalio/worker';
import { createWorkspaceActivities } from '../../../../activities/project/workspace/workspace-activities';
import { Sandbox } from '../../../../activities/sandbox/sandbox';
import { onWorker } from '../../../support/on-worker';
import { findBwrap } from '../../../support/shared-sandbox';

const folders = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

export const SERVER = `
  const server = require('http').createServer((request, response) => {
    const path = request.url.slice(1).replace(/(^|\\/)$/, '$1index.html');
    require('fs').readFile(path, (error, body) => response.writeHead(error ? 404 : 200).end(body));
  });
  server.listen(0, process.argv[2], () => {
    if (process.argv[3]) console.log('Local: http://localhost:' + server.address().port + process.argv[3]);
  });`;

export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'prismflow-test-'));
  folders.push(folder);
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof text === 'string' ? text : JSON.stringify(text));
  }
  return folder;
}

/** An environment whose source directory is `app`. `files` are relative to the config's folder. */
export function tinyProject(files = {}, { layout = {}, env = {}, sandbox = {}, scope = {} } = {}) {
  const folder = folderWith({ 'app/build.js': '', 'app/server.js': SERVER, ...files });
  const manifest = {
    config_path: join(folder, 'config.js'),
    project_template: null,
    source_directory: 'app',
    package_manager: 'npm',
    skip_install: false,
    build_command: 'node build.js',
    // Tests that fail stop a check before the browser, which is the slow part.
    test_command: 'false',
    serve_command: 'node server.js 127.0.0.1 /',
    ...layout,
  };
  const [pictures, cache] = [[], join(folder, 'cache')];
  const activities = createWorkspaceActivities({
    blobs: { getJson: async () => manifest, put: async (picture) => String(pictures.push(picture) - 1) },
    env: { ...process.env, PRISMFLOW_PROJECT_CACHE: cache, ...env },
    sandboxFor: () => new Sandbox({ findBwrap, ...sandbox }),
  });
  async function install(tries = 1) {
    const run = onWorker(activities.installProject);
    while (--tries > 0) await run({ manifest_ref: '', ...scope }).catch(() => {});
    return run({ manifest_ref: '', ...scope });
  }
  async function check(generated = {}, { serve = false, context = contextOf(1) } = {}) {
    const files = Object.entries(generated).map(([filePath, code]) => ({ filePath, code }));
    const input = { manifest_ref: '', ...scope, files, serve_if_tests_fail: serve };
    return (await context.run(activities.checkProject, input)).check;
  }
  return { folder, cache, manifest, pictures, install, check };
}

export const contextOf = (attempt) =>
  new MockActivityEnvironment({ attempt }, { logger: new DefaultLogger('ERROR') });

export const runErrorLike = (kind, text) => ({
  details: [expect.objectContaining({ kind, message: expect.stringContaining(text) })],
});

export function processesWith(text) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return /^\d+$/.test(pid) && readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(text);
    } catch {
      return false;
    }
  });
}

export async function until(isTrue) {
  while (!isTrue()) await new Promise((resolve) => setTimeout(resolve, 50));
}
