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
import { ToolResultStore } from '../../../store/tool-result-store';
import { loadProjectConfig } from '../config/load-project-config';
import type { ProjectConfig } from '../config/project-config';
import { buildMessages } from './build-messages';
import type { Chat } from './chat';
import { converse } from './converse';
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
