import type { Command } from 'commander';
import type { PrismflowClient } from '../../client/prismflow-client';
import { requestDigest } from '../../contracts/digest';
import { solverRolesOf } from '../../contracts/environment-config';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { checkId, newId } from '../../contracts/ids';
import { LIMITS } from '../../contracts/limits';
import { DEFAULT_MODEL, settingsOfModel, type ModelChoice } from '../../contracts/model';
import { isFinal } from '../../contracts/read-trail';
import {
  distinctConceptsOf,
  DIFFICULTY_LEVELS,
  environmentNamed,
  PROGRAM_ENVIRONMENT,
  STANDARD_ENVIRONMENT,
  type RunRequest,
} from '../../contracts/request';
import type { RunResult } from '../../contracts/result';
import { parseJson } from '../../formats/parse-json';
import { readTextFile } from '../../formats/read-text-file';
import { EXIT, exitStatusOf, exitsWith, onInterrupt } from '../exit';
import { count, JSON_FLAG, NO_SANDBOX_FLAG, type JsonFlag } from '../flags';
import { followRun } from '../follow-run';
import {
  API_BASE_FLAG,
  AUTHOR_MODEL_FLAG,
  MODEL_PARAMS_FLAG,
  modelFromFlags,
  serverShared,
  type ServerFlags,
} from '../model-flags';
import { formatResult, warningLines } from '../output/format-result';
import { note, print, printJson } from '../output/terminal';
import type { JoinedServers } from '../servers/join-servers';
import { withClient } from '../servers/with-client';
import {
  leaveToWorkers,
  loadWorker,
  warnOfOtherSettings,
  withWorker,
  type FindIntent,
} from '../servers/with-worker';

interface RunFlags extends JsonFlag, ServerFlags {
  concept?: string[];
  difficulty?: string | string[];
  env?: string;
  language?: string;
  model?: string;
  authorModel?: string;
  maxAttempts?: number;
  numProblems?: number;
  problem?: string;
  tests?: string;
  input?: string;
  replay?: string;
  id?: string;
  retry?: boolean;
  detach?: boolean;
  sandbox: boolean;
}

const FLAG_OF_FIELD: Record<string, string> = {
  concept: '--concept',
  difficulty_level: '--difficulty',
  max_attempts: '--max-attempts',
  num_problems: '--num-problems',
  solver_model: '--model',
  author_model: '--author-model',
  problem_statement: '--problem',
  test_cases: '--tests',
};

const TWO_WORD_CONCEPT =
  /^(dynamic programming|binary (search|trees?)|linked lists?|sliding window|two pointers|hash (maps?|tables?)|(bit|string) manipulation|data structures|error handling|graph (theory|traversal)|number theory|regular expressions|(prefix|running) sums?|shortest paths?|union find)$/i;

export function defineRun(program: Command): void {
  program
    .command('run')
    .description('run one evaluation')
    .option('--concept <concepts...>', 'what the problem should exercise')
    .option('--difficulty <level...>', DIFFICULTY_LEVELS.join(', '))
    .option('--env <name>', 'the environment (default: environment_coding_challenge)')
    .option('--language <name>', 'ask for a whole program in this language, such as cpp')
    .option('--model <provider/name>', "replace the solver's and fixer's model")
    .option(...AUTHOR_MODEL_FLAG)
    .option(...API_BASE_FLAG)
    .option(...MODEL_PARAMS_FLAG)
    .option('--max-attempts <n>', "the solver's tries", count)
    .option('--num-problems <n>', 'problems, in an environment that runs several', count)
    .option('--problem <file>', 'use this problem statement')
    .option('--tests <file>', 'use this suite')
    .option('--input <json>', 'further fields of the request')
    .option('--replay <file>', 'take the replies from a recording made by `export`')
    .option('--id <id>', 'name the run; the same id again attaches to it')
    .option('--retry', 'if that run ended in error, carry it on, reusing its answered calls')
    .option('--detach', 'print the id and do not wait')
    .option(...JSON_FLAG)
    .option(...NO_SANDBOX_FLAG)
    .action(exitsWith((flags: RunFlags) => runEvaluation(flags)));
}

/** `afterwards` is called once the run has its result, while the servers are still there. */
export async function runEvaluation(
  flags: RunFlags,
  afterwards?: (client: PrismflowClient, id: string) => Promise<void>,
): Promise<number> {
  const { environment, request } = await requestFromFlags(flags);
  const id = checkId(flags.id ?? newId('run'));
  const concepts = flags.concept ? distinctConceptsOf(request) : [];
  if (concepts.length > 1)
    note(
      `The problem combines ${concepts.length} concepts: ${concepts.map((name) => JSON.stringify(name)).join(', ')}. Quote words that belong together.`,
    );
  else if (concepts.length !== (flags.concept?.length ?? 0))
    note(`The concept is ${JSON.stringify(concepts[0])}.`);
  const start = (client: PrismflowClient): ReturnType<PrismflowClient['start']> =>
    client.start(request, { environment, id, retry: flags.retry });

  const findIntent: FindIntent = ({ intentOfRun }) => intentOfRun(environment, request);

  if (flags.detach) {
    return withClient(async (client, servers) => {
      await warnOfOtherSettings(client, findIntent);
      await leaveToWorkers(client, servers, await start(client), flags);
      return EXIT.ran;
    });
  }

  const signal = onInterrupt();
  let hasErred = false;
  const hosting = {
    isHurried: () => hasErred,
    // Only for this run, so that the flag cannot unbox the code of another that shares the queue.
    unsandboxed: flags.sandbox ? undefined : (runId: string) => runId === id,
    findIntent,
  };
  if (!flags.sandbox)
    note("--no-sandbox: this run's code gets your files and network, if this command runs it.");

  async function follow(client: PrismflowClient, servers: JoinedServers): Promise<number> {
    const { attached } = await start(client);
    note(`${attached ? 'Attached to' : 'Started'} ${id}`);
    if (servers.uiUrl && !servers.isUnattended) {
      note(`${servers.uiUrl}/namespaces/default/workflows/${encodeURIComponent(id)}`);
    }
    const result = await followRun(client, id, signal).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
    if (!result) {
      note(`The run is kept. To carry on, give the same command with --id ${id}`);
      return EXIT.couldNotFinish;
    }
    hasErred = result.outcome === 'error';
    if (attached && differs(result, environment, request)) {
      note(`Note: ${id} was started with another request, and this is that request's result.`);
    }
    if (flags.json) printJson(result);
    else print(formatResult(result));
    if (flags.json) warningLines(result).forEach(note);
    if (result.error && flags.json) note(result.error.message);
    const didNothing =
      result.error?.kind === 'configuration' &&
      !flags.retry &&
      [await client.store.sessions.callSummaries(id), result.lost_requests, result.data_trail].every(
        (each) => !each?.length,
      );
    const wasRefused =
      result.error?.kind !== 'cancelled' &&
      hasErred &&
      !attached &&
      (didNothing || !(await client.store.runs.hasBegun(id)));
    if (wasRefused) await (await import('../../store/delete-records.js')).deleteRefusedRun(client.store, id);
    else if (!isFinal(result) && (result.usage.calls > 0 || flags.id)) {
      note(`To try again and reuse the answered calls, give the same command with --id ${id} --retry`);
    }
    if (!wasRefused) await afterwards?.(client, id);
    return exitStatusOf(result);
  }

  return withClient(
    async (client, servers) => {
      await warnOfOtherSettings(client, findIntent);
      return withWorker(client, servers, hosting, () => follow(client, servers));
    },
    {
      meanwhile: process.env.TEMPORAL_ADDRESS ? undefined : loadWorker,
    },
  );
}

/** Commas and spaces outside quotes part concepts, but for a phrase such as "sets, maps and tuples" or a well-known name. */
function conceptsFrom(words: string[]): string[] {
  const parts = words.flatMap((word) => (/, .* (and|or) /.test(word) ? word : word.split(/,(?![^(]*\))/)));
  const concepts: string[] = [];
  for (const part of parts.map((each) => each.trim()).filter(Boolean)) {
    if (TWO_WORD_CONCEPT.test(`${concepts.at(-1)} ${part}`)) concepts.push(`${concepts.pop()} ${part}`);
    else concepts.push(part);
  }
  return concepts;
}

/** A flag that is given twice has its last value. */
function levelFrom(words: string[]): string {
  const last = words.slice(/^very$/i.test(words.at(-2) ?? '') ? -2 : -1);
  if (last.length < words.length)
    note(`A run has one difficulty, so this is ${last.join(' ')}. A study takes several.`);
  return last.join(' ');
}

function differs(result: RunResult, environment: string, request: RunRequest): boolean {
  if (result.request === null) return false;
  return result.environment !== environment || requestDigest(result.request) !== requestDigest(request);
}

/** The request that `run`'s flags describe, checked before any server is started. */
async function requestFromFlags(flags: RunFlags): Promise<{ environment: string; request: RunRequest }> {
  const read = (path?: string): Promise<string> | undefined =>
    path === undefined ? undefined : readTextFile(path, LIMITS.requestBytes);
  const { parseRequest } = await import('../../contracts/request-schema.js');
  const { readRecording } = await import('../../formats/read-recording.js');
  const { findLanguage } = await import('../../formats/read-languages.js');
  const replay = flags.replay === undefined ? undefined : await readRecording(flags.replay);
  const given = Object.entries({
    concept: flags.concept && conceptsFrom(flags.concept),
    difficulty_level: flags.difficulty && levelFrom([flags.difficulty].flat()),
    language: flags.language && (await findLanguage(flags.language)).name,
    max_attempts: flags.maxAttempts,
    num_problems: flags.numProblems,
    problem_statement: await read(flags.problem),
    test_cases: await read(flags.tests),
    replay,
  }).filter(([, value]) => value !== undefined);

  const input = parseJson(flags.input ?? '{}', '--input');
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new ConfigurationError('--input: must be a JSON object');
  }
  const makesProgram = flags.language !== undefined && flags.tests === undefined;
  const environment =
    (flags.env && environmentNamed(flags.env)) ??
    replay?.environment ??
    (makesProgram ? PROGRAM_ENVIRONMENT : STANDARD_ENVIRONMENT);
  const base: RunRequest = { ...replay?.request, ...input };
  const models = await modelsFromFlags(flags, environment, base);
  try {
    const request = { ...base, ...Object.fromEntries(given), ...models };
    return { environment, request: parseRequest(environment, request) };
  } catch (error) {
    const fields = new RegExp(`\\b(${Object.keys(FLAG_OF_FIELD).join('|')})\\b(?!")`, 'g');
    throw new ConfigurationError(
      messageOf(error).replace(fields, (field) => `${FLAG_OF_FIELD[field]} (${field})`),
    );
  }
}

/** The request's models, from the flags that name or change them. */
async function modelsFromFlags(flags: RunFlags, environment: string, base: RunRequest): Promise<RunRequest> {
  const { model, authorModel, apiBase, modelParams } = flags;
  const named = {
    ...(model !== undefined && { solver_model: model }),
    ...(authorModel !== undefined && { author_model: authorModel }),
  };
  // A name alone stays a name, which is part of the identity of runs that have been stored.
  if (apiBase === undefined && modelParams === undefined && !/^(local|ollama|vllm)\//i.test(model ?? ''))
    return named;

  const solver_model = await modelFromFlags(
    '--model',
    model ?? base.solver_model ?? (await ownSolver(environment)),
    flags,
  );
  const shared = authorModel === undefined ? {} : serverShared(authorModel, solver_model, flags);
  if (authorModel === undefined || !shared.apiBase) return { ...named, solver_model };
  return { solver_model, author_model: await modelFromFlags('--author-model', authorModel, shared) };
}

/** The model that the run would test with no `--model`. */
async function ownSolver(environment: string): Promise<string | ModelChoice> {
  const { resolveRun } = await import('../../activities/runs/resolve-run.js');
  const { roles, config } = await resolveRun(environment, {}, process.env);
  const role = roles.get(solverRolesOf(config)[0] ?? '');
  return role ? settingsOfModel(role) : DEFAULT_MODEL;
}
