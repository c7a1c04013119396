import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { CallToolResultSchema, type CallToolResult, type Tool } from '@modelcontextprotocol/sdk/types.js';
import { ConfigurationError, messageOf, runError } from '../../../../contracts/errors';
import type { Env } from '../../../../contracts/providers';
import { runFailure } from '../../../../contracts/run-failure';
import { unlessAborted } from '../../../lifecycle';
import { scrubKeys } from '../../../providers/keys';
import { cutText } from '../../../../contracts/quote-text';
import type { McpServerOptions } from '../../config/project-config';
import { ServerProcess } from './server-process';

export interface ConnectionOptions {
  /** Where the servers start. */
  folder: string;
  /** Holds the providers' keys, which are kept out of all that a server says. */
  env: Env;
  signal: AbortSignal;
  toolTimeoutMs?: number;
}

const START_TIMEOUT_MS = 120_000;
const TOOL_TIMEOUT_MS = 60_000;
const MAX_TOOL_PAGES = 100;
const RESULT_CHARACTERS = 20_000;
const STDERR_CHARACTERS = 1000;
const SECRET_NAME = /key|token|secret|pass|credential|auth/i;

/** One running MCP server. What goes wrong with a tool is an answer; what goes wrong with the server is thrown. */
export class Connection {
  readonly tools: Tool[] = [];
  private readonly client = new Client({ name: 'prismflow', version: '1' });
  private readonly process: ServerProcess;

  constructor(
    readonly server: McpServerOptions,
    private readonly options: ConnectionOptions,
  ) {
    this.process = new ServerProcess(server, options.folder);
  }

  async open(): Promise<void> {
    const { signal } = this.options;
    const limit = { timeout: START_TIMEOUT_MS };
    try {
      await unlessAborted(this.client.connect(this.process, limit), signal);
      if (!this.client.getServerCapabilities()?.tools) return;
      let cursor: string | undefined;
      for (let page = 0; page === 0 || (cursor && page < MAX_TOOL_PAGES); page++) {
        const listed = await unlessAborted(this.client.listTools({ cursor }, limit), signal);
        this.tools.push(...listed.tools);
        cursor = listed.nextCursor;
      }
    } catch (error) {
      signal.throwIfAborted();
      const cause = this.process.ending ? `it ${this.process.ending}` : messageOf(error);
      throw new ConfigurationError(this.describe(`could not start: ${cause}`));
    }
  }

  async call(name: string, input: Record<string, unknown>): Promise<{ is_error: boolean; text: string }> {
    const { signal, toolTimeoutMs: timeout = TOOL_TIMEOUT_MS } = this.options;
    const shown = (text: string): string => cutText(this.scrub(text), RESULT_CHARACTERS);
    signal.throwIfAborted();
    try {
      const request = { method: 'tools/call', params: { name, arguments: input } } as const;
      const result = await unlessAborted(
        this.client.request(request, CallToolResultSchema, { timeout }),
        signal,
      );
      return { is_error: result.isError === true, text: shown(textOf(result)) };
    } catch (error) {
      signal.throwIfAborted();
      this.checkAlive();
      return { is_error: true, text: shown(messageOf(error)) };
    }
  }

  checkAlive(): void {
    if (this.process.ending) throw runFailure(runError('environment', this.describe(this.process.ending)));
  }

  close(): Promise<void> {
    return this.process.close();
  }

  private describe(what: string): string {
    const output = cutText(this.scrub(this.process.stderr).trim(), STDERR_CHARACTERS);
    const said = output ? ` Its output: ${output}` : '';
    const message = `mcpServers: ${JSON.stringify(this.server.name)} ${this.scrub(what)}.${said}`;
    return message.replace(/[\s\p{Cc}]+/gu, ' ');
  }

  private scrub(text: string): string {
    return Object.entries(this.server.env ?? {})
      .filter(([name, value]) => SECRET_NAME.test(name) && value.length >= 8)
      .reduce((rest, [, value]) => rest.replaceAll(value, '[key]'), scrubKeys(text, this.options.env));
  }
}

function textOf({ content, structuredContent }: CallToolResult): string {
  const parts = content.map((part) => {
    if (part.type === 'text') return part.text;
    if (part.type === 'resource_link') return `${part.name}: ${part.uri}`;
    if (part.type === 'resource' && 'text' in part.resource) return part.resource.text;
    return `[${part.type} left out]`;
  });
  return parts.join('\n') || (structuredContent ? JSON.stringify(structuredContent) : '[no output]');
}
