// Runs plan.yaml against the scripted model, on a stack of its own. It needs no key, and measures nothing.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { createServer } = require('node:http');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { json } = require('node:stream/consumers');
const { createScriptedModel } = require('./scripted-model');

const ROOT = join(__dirname, '../..');
const NOTICE =
  'The model is scripted, with a planted weak spot at strings + recursion. No real model is measured.';

async function main() {
  const answer = createScriptedModel();
  const server = createServer(async (request, response) => {
    const { messages } = await json(request);
    const content = answer({ system: messages[0].content, prompt: messages.at(-1).content });
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ choices: [{ message: { content }, finish_reason: 'stop' }] }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const home = mkdtempSync(join(tmpdir(), 'prismflow-example-'));
  const own = Object.entries(process.env).filter(([name]) => !/^(TEMPORAL_|REDIS_URL$)/.test(name));
  const env = {
    ...Object.fromEntries(own),
    PRISMFLOW_HOME: home,
    AGENT_CONFIGS_PATH: join(ROOT, 'configs/agents'),
    OPENAI_API_KEY: 'none',
    OPENAI_BASE_URL: `http://127.0.0.1:${server.address().port}/v1`,
  };
  const search = [
    'search',
    join(__dirname, 'plan.yaml'),
    '--model',
    'openai/scripted',
    '--id',
    'scripted-search',
  ];
  console.error(NOTICE);
  const child = spawn(
    process.execPath,
    [join(ROOT, 'bin/prismflow.js'), ...search, ...process.argv.slice(2)],
    { env, stdio: 'inherit' },
  );
  [process.exitCode] = await once(child, 'exit');
  console.error(NOTICE);
  server.close().closeAllConnections();
  rmSync(home, { recursive: true, force: true, maxRetries: 10 });
}

void main();
