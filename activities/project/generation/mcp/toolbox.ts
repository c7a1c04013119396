import { ConfigurationError } from '../../../../contracts/errors';
import type { ToolCall } from '../../../../contracts/role-call';
import type { ToolResult } from '../../../../store/tool-result-store';
import type { Tool } from '../../../providers/protocol';
import { readArguments } from '../../../roles/tool-calls';
import type { McpServerOptions } from '../../config/project-config';
import { Connection, type ConnectionOptions } from './connection';

/** The limits of OpenAI's API, which other providers follow. */
const MAX_NAME_CHARACTERS = 64;
const MAX_TOOLS = 128;

/** The tools of all an environment's servers, under the names that a model calls them by. */
export class Toolbox {
  readonly offered: Tool[] = [];
  private readonly byName = new Map<string, { connection: Connection; tool: string }>();
  private connections: Connection[] = [];

  /** Call `close` afterwards, even if this throws. */
  async open(servers: McpServerOptions[], options: ConnectionOptions): Promise<void> {
    if (servers.length === 0) return;
    // Loaded on first use, so that a worker's start does not wait for the SDK.
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const { Connection } = require('./connection') as typeof import('./connection');
    this.connections = servers.map((server) => new Connection(server, options));
    await Promise.all(this.connections.map((connection) => connection.open()));
    const all = this.connections.flatMap((connection) =>
      connection.tools.map((tool) => ({ connection, tool })),
    );
    if (all.length > MAX_TOOLS) {
      throw new ConfigurationError(
        `mcpServers: they have ${all.length} tools, and a model takes ${MAX_TOOLS}.`,
      );
    }
    for (const { connection, tool } of all) {
      const isShared = all.some((other) => other.connection !== connection && other.tool.name === tool.name);
      const name = this.freeName(isShared ? `${connection.server.name}_${tool.name}` : tool.name);
      this.byName.set(name, { connection, tool: tool.name });
      const { $schema, ...schema } = tool.inputSchema;
      const parameters = { ...schema, properties: schema.properties ?? {} };
      this.offered.push({ type: 'function', function: { name, description: tool.description, parameters } });
    }
  }

  /** With a `refusal`, the tool is not run and the model is told that instead. */
  async call({ function: { name, arguments: json } }: ToolCall, refusal?: string): Promise<ToolResult> {
    const found = this.byName.get(name);
    if (!found) {
      const tool = name.slice(0, MAX_NAME_CHARACTERS).replace(/[^\w.-]/g, '_');
      const text = `There is no tool "${tool}". The tools are: ${[...this.byName.keys()].join(', ') || 'none'}.`;
      return { server: '', tool, is_error: true, text };
    }
    const { connection, tool } = found;
    const source = { server: connection.server.name, tool };
    const input = refusal ?? readArguments(json);
    if (typeof input === 'string') return { ...source, is_error: true, text: input };
    return { ...source, ...(await connection.call(tool, input)) };
  }

  checkAlive(): void {
    for (const connection of this.connections) connection.checkAlive();
  }

  async close(): Promise<void> {
    await Promise.all(this.connections.map((connection) => connection.close()));
  }

  private freeName(wanted: string): string {
    const valid = wanted.replace(/[^\w-]/g, '_').replace(/^(?![a-z_])/i, '_');
    for (let number = 1; ; number++) {
      const suffix = number === 1 ? '' : `_${number}`;
      const name = valid.slice(0, MAX_NAME_CHARACTERS - suffix.length) + suffix;
      if (!this.byName.has(name)) return name;
    }
  }
}
