import { Context } from '@temporalio/activity';
import type { Redis } from 'ioredis';
import { setMaxListeners } from 'node:events';
import { dirname } from 'node:path';
import { digestOf } from '../../../contracts/digest';
import { ConfigurationError, messageOf } from '../../../contracts/errors';
import type {
  Generation,
  ModelAccess,
  ProjectFile,
  ProjectManifest,
  Repair,
  StepAddress,
} from '../../../contracts/project/project';
import type { Env } from '../../../contracts/providers';
import type { BlobStore } from '../../../store/blob-store';
import { ToolResultStore, type ToolResult } from '../../../store/tool-result-store';
import { refusalOfCall, toolMessages } from '../../roles/tool-calls';
import { loadProjectConfig } from '../config/load-project-config';
import type { ProjectConfig } from '../config/project-config';
import { buildMessages } from './build-messages';
import type { Chat, ChatRequest } from './chat';
import { Toolbox } from './mcp/toolbox';
import { parseFiles } from './reply/parse-files';

export interface WriteFilesInput extends StepAddress {
  access: ModelAccess;
  /** Generated so far in this prompt. */
  files: ProjectFile[];
  /** `number` counts from 1. */
  repair?: Pick<Repair, 'of' | 'log'> & { number: number };
}

export interface WriteFilesOptions {
  blobs: BlobStore;
  chat: Chat;
  redis: Redis;
  env: Env;
  /** How long an MCP tool may take. */
  toolTimeoutMs?: number;
}

export type WriteFiles = (input: WriteFilesInput) => Promise<Generation & { working_ms: number }>;

/** Has a model generate a step's files, or repair them. It runs in an activity that heartbeats. */
export function createWriteFiles({ blobs, chat, redis, env, toolTimeoutMs }: WriteFilesOptions): WriteFiles {
  return async ({ manifest_ref, prompt_index, step_index, access, files, repair }) => {
    const manifest = await blobs.getJson<ProjectManifest>(manifest_ref);
    const step = manifest.prompts[prompt_index]!.steps[step_index]!;
    const name = `${step.name}/${repair ? `repair-${repair.of}-${repair.number}` : 'generate'}`;
    const role = repair ? 'project_repairer' : 'project_generator';
    if (repair) {
      // A retried prompt builds the same files again, and a timing in the new log would make it a new question.
      const id = `${name}@${digestOf(JSON.stringify(files))}`;
      const log = { server: '', tool: repair.of, is_error: true, text: repair.log };
      repair = { ...repair, log: (await new ToolResultStore(redis).keep(access.session_id, id, log)).text };
    }
    const messages = await buildMessages(manifest, step, files, repair);

    const { mcpServers, augmentGeneratedFile } = await loadProjectConfig(
      manifest.config_path,
      manifest.config_digest,
    );
    const signal = Context.current().cancellationSignal;
    // Each round and each server listens for a cancel.
    setMaxListeners(0, signal);
    const toolbox = new Toolbox();
    try {
      await toolbox.open(mcpServers, { folder: dirname(manifest.config_path), env, signal, toolTimeoutMs });
      const { replies, ...rest } = await converse(
        { chat, redis, toolbox },
        { access, role, name, messages, is_classified: manifest.classify_prompts },
      );
      const parsed = parseFiles(...replies);
      if (augmentGeneratedFile)
        parsed.files = await Promise.all(parsed.files.map((file) => augmented(file, augmentGeneratedFile)));
      return { ...parsed, ...rest };
    } finally {
      await toolbox.close();
    }
  };
}

export const MAX_ROUNDS = 10;
const ANSWER_NOW = 'No more tools can be used. Reply now with the files.';

interface Conversation extends Pick<Generation, 'flags' | 'tool_calls'> {
  /** The content of each round's reply. */
  replies: (string | null)[];
  working_ms: number;
}

/** Asks until the model answers without a tool. The rounds are the turns `<name>#1`, `<name>#2` and so on. */
async function converse(
  { chat, redis, toolbox }: { chat: Chat; redis: Redis; toolbox: Toolbox },
  {
    name,
    ...request
  }: Pick<ChatRequest, 'access' | 'role' | 'messages' | 'is_classified'> & { name: string },
): Promise<Conversation> {
  const stored = new ToolResultStore(redis);
  const conversation: Conversation = { replies: [], flags: [], tool_calls: [], working_ms: 0 };
  const messages = [...request.messages];
  let shown_prompt: string | undefined;
  for (let round = 1; ; round++) {
    const must_answer = round === MAX_ROUNDS;
    if (must_answer) messages.push({ role: 'user', content: ANSWER_NOW });
    toolbox.checkAlive();
    const turn = `${name}#${round}`;
    const tools = toolbox.offered;
    const reply = await chat({ ...request, turn, messages: [...messages], tools, must_answer, shown_prompt });
    conversation.replies.push(reply.content);
    conversation.working_ms += reply.working_ms;
    if (must_answer || reply.tool_calls.length === 0) {
      const isEmpty = !reply.content?.trim() && !reply.flags.includes('empty');
      return { ...conversation, flags: isEmpty ? [...reply.flags, 'empty'] : reply.flags };
    }

    const results: ToolResult[] = [];
    for (const [index, call] of reply.tool_calls.entries()) {
      const id = `${reply.key}/${index}`;
      results.push(
        (await stored.find(request.access.session_id, id)) ??
          (await stored.keep(request.access.session_id, id, await toolbox.call(call, refusalOfCall(index)))),
      );
    }
    conversation.tool_calls.push(...results.map(({ text, ...used }) => used));
    const answers = results.map(({ is_error, text }) => (is_error ? `Error: ${text}` : text));
    messages.push(...toolMessages(reply, answers));
    shown_prompt = results.map(({ tool, text }) => `${tool}: ${text}`).join('\n\n');
  }
}

async function augmented(
  file: ProjectFile,
  augment: NonNullable<ProjectConfig['augmentGeneratedFile']>,
): Promise<ProjectFile> {
  try {
    const code: unknown = await augment({ ...file });
    if (typeof code !== 'string') throw new Error("it must return the file's code");
    return { ...file, code };
  } catch (error) {
    throw new ConfigurationError(`augmentGeneratedFile, on ${file.filePath}: ${messageOf(error)}`);
  }
}
