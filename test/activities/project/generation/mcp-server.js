// A real MCP server. It appends its own pid, and that of a child that outlives it, to the file `pids`.
const { spawn } = require('node:child_process');
const { appendFileSync } = require('node:fs');
const { McpServer } = require('@modelcontextprotocol/sdk/server/mcp.js');
const { StdioServerTransport } = require('@modelcontextprotocol/sdk/server/stdio.js');
const { z } = require('zod');

appendFileSync('pids', `${process.pid}\n${spawn('sleep', ['300'], { stdio: 'ignore' }).pid}\n`);
console.log('A log line on the wrong stream.');

const server = new McpServer({ name: 'test', version: '1' });
const tool = (name, answer, inputSchema = {}) =>
  server.registerTool(name, { description: name, inputSchema }, async (input) => ({
    content: [{ type: 'text', text: await answer(input) }],
  }));
tool('docs.search', ({ query }) => `${query} ${Math.random()}`, { query: z.string() });
tool('variables', () => JSON.stringify(process.env));
tool('large', ({ mib }) => 'x'.repeat(mib * 2 ** 20), { mib: z.number() });
tool('fail', () => Promise.reject(new Error('It broke.')));
tool('hang', () => new Promise(() => appendFileSync('hanging', '')));
tool('die', () => process.exit(3));
server.connect(new StdioServerTransport());
