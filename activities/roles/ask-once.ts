import { Context, log } from '@temporalio/activity';
import type { Redis } from 'ioredis';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConfigurationError, messageOf, runError } from '../../contracts/errors';
import { keyAccessOf, routeRefusal } from '../../contracts/key-access';
import { formatBytes, LIMITS } from '../../contracts/limits';
import { modelLabel, type ModelSettings } from '../../contracts/model';
import type { Env } from '../../contracts/providers';
import type { CallSummary, StoredCall } from '../../contracts/role-call';
import { runFailure } from '../../contracts/run-failure';
import { studyIdOf } from '../../contracts/study/study';
import { NO_USAGE, type Usage } from '../../contracts/usage';
import { KeyRoutes } from '../../store/key-routes';
import { LostRequests } from '../../store/lost-requests';
import { describeOutage } from '../../store/outages';
import { PatienceStore } from '../../store/patience-store';
import { summaryOf, type HistoryEntry } from '../../store/session-records';
import type { SessionStore } from '../../store/session-store';
import { unlessAborted, watchForStop } from '../lifecycle';
import type { ExchangeOptions } from '../providers/exchange';
import { faultToFailure, secondsSetting } from '../providers/fault-to-failure';
import { withKeyFiles } from '../providers/keys';
import type { ChatMessage, Tool } from '../providers/protocol';
import { ProviderFault } from '../providers/provider-fault';
import { requestCompletion } from '../providers/request-completion';
import { AlreadyStored, lookAgainIfLate } from './after-a-stall';

/** For a call outside a run, which has no `timeout`. */
const LONGEST_REQUEST_SECONDS = 4 * 3600;

export type Answer = Omit<StoredCall, 'key' | 'turn' | 'role' | 'prompt' | 'answered_at'>;

export interface Question extends Pick<StoredCall, 'key' | 'turn' | 'role' | 'prompt'> {
  session_id: string;
  model: ModelSettings;
  budget_seconds: number | null;
  /** All that is sent, the new prompt included. */
  messages(): Promise<ChatMessage[]>;
  /** What to store of those, beside the prompt. */
  keep?(sent: ChatMessage[]): Pick<StoredCall, 'system_prompt' | 'role_ref' | 'earlier'>;
  tools?: Tool[];
  /** Whether the last message says all that the model needs. */
  standsAlone?: boolean;
  historyEntry(content: string | null): HistoryEntry;
  /** Answers in place of the provider. */
  replay?(): Promise<Answer>;
  beforeRequest?(): Promise<void>;
}

export interface Asked {
  stored: StoredCall;
  /** 0 if the reply came from the store. */
  working_ms: number;
  wasStored?: true;
}

export interface AskOnceOptions {
  sessions: SessionStore;
  redis: Redis;
  env: Env;
  /** Called just before a request leaves, with when its attempt was scheduled. If it throws, nothing is sent. */
  checkAttempt?(scheduledAtMs: number): void;
  /** Hears of each reply that this worker obtained, and not of those that it found in the store. */
  onCall?(summary: CallSummary): void | Promise<void>;
}

/** Gives the stored reply to a question, or else obtains and stores one. It runs in an activity that heartbeats. */
export function createAskOnce(options: AskOnceOptions): (question: Question) => Promise<Asked> {
  const { sessions, redis, env } = options;
  const [patience, lostRequests, keyRoutes] = [
    new PatienceStore(redis),
    new LostRequests(redis),
    new KeyRoutes(redis),
  ];
  const inFlight = new Map<string, { settled: Promise<unknown>; stop: AbortController }>();
  const idOf = ({ session_id, key }: Question): string => JSON.stringify([session_id, key]);

  async function request(
    question: Question,
    messages: ChatMessage[],
    options: Pick<ExchangeOptions, 'signal' | 'beforeSend'>,
    bill: Bill,
  ): Promise<Answer> {
    const { session_id, role, model, tools, standsAlone } = question;
    const patienceSeconds = secondsSetting(env, 'PRISMFLOW_PROVIDER_PATIENCE_SECONDS');
    const gapSeconds = secondsSetting(env, 'PRISMFLOW_REQUEST_TIMEOUT_SECONDS');
    const wholeSeconds = question.budget_seconds ?? LONGEST_REQUEST_SECONDS;
    // Runs are checked as they start, but whoever reaches Temporal can also forge a step.
    if (!(await keyRoutes.allows(session_id, model))) {
      const refusal = routeRefusal(model, keyAccessOf(withKeyFiles(env)));
      if (refusal && (model.api_key_env || !(await keyRoutes.isExempt(session_id))))
        throw new ConfigurationError(refusal);
    }
    // Until the request leaves nothing is paid for, so a cancel of any kind ends the activity.
    await unlessAborted(Promise.resolve(question.beforeRequest?.()), Context.current().cancellationSignal);
    const startedAt = performance.now();
    try {
      const reply = await requestCompletion(
        { model, messages, tools, standsAlone },
        { ...options, env, gapSeconds, wholeSeconds },
      );
      return { ...reply, model: modelLabel(model), replayed: false };
    } catch (error) {
      if (!(error instanceof ProviderFault)) throw error;
      const { billed } = error.details;
      // With Redis down as well, the request stays noted as it was when it left.
      await (billed ? bill.note(error.message, billed) : bill.strikeOff()).catch(() => {});
      const elapsedMs = performance.now() - startedAt;
      const failed = {
        role,
        model,
        callId: idOf(question),
        studyId: studyIdOf(session_id),
        elapsedMs,
        patienceSeconds,
      };
      throw await faultToFailure(error, failed, patience);
    }
  }

  async function askAndStore(question: Question, signal: AbortSignal): Promise<Asked> {
    const { session_id, key, turn, role, prompt } = question;
    // Started together, to share one round trip. A stored reply needs no messages, so their failure can wait.
    const messages = question.replay ? Promise.resolve([]) : question.messages();
    messages.catch(() => {});
    const lookAgain = lookAgainIfLate(() => sessions.findCall(session_id, key));
    const scheduledAtMs = Context.current().info.currentAttemptScheduledTimestampMs;
    const bill = openBill(lostRequests, question);
    const beforeSend = async (): Promise<void> => {
      await lookAgain();
      options.checkAttempt?.(scheduledAtMs);
      bill.note('It was dropped on the way, by a cancel or with its worker.').catch(() => {});
    };
    const found = await sessions.lookUp(session_id, question);
    if ('stored' in found) return { stored: found.stored, working_ms: 0, wasStored: true };
    if (found.historyBytes + Buffer.byteLength(prompt) > LIMITS.historyBytes) {
      const cause = `its history in this session would pass ${formatBytes(LIMITS.historyBytes)}`;
      throw runFailure(runError('prompt_too_long', `${role}: ${cause}. Start a new session.`, { role }));
    }

    const answer = await (question.replay?.() ??
      request(question, await messages, { signal, beforeSend }, bill));
    const call: StoredCall = {
      key,
      turn,
      role,
      prompt,
      ...question.keep?.(await messages),
      ...answer,
      answered_at: new Date().toISOString(),
    };
    const entry = entryFor(question, call.content);
    Promise.resolve(summaryOf(call))
      .then(options.onCall)
      .catch((error) => log.warn(`onCall failed: ${messageOf(error)}`));
    const [stored] = await keepStoring(redis, () =>
      Promise.all([sessions.append(session_id, call, entry), bill.strikeOff()]),
    );
    if (stored !== call && !call.replayed)
      await keepStoring(redis, () =>
        bill.note('Another worker had the same call answered first.', call.usage),
      );
    return { stored, working_ms: stored === call ? call.duration_ms : 0 };
  }

  return async (question) => {
    const id = idOf(question);
    const stop = watchForStop();
    // An attempt that Temporal gave up on may still be waiting for this reply: its retry must not pay again.
    for (let earlier = inFlight.get(id); earlier; earlier = inFlight.get(id)) {
      const { settled, stop: stopEarlier } = earlier;
      await unlessAborted(settled, stop.signal).catch((cancelled) => {
        stopEarlier.abort(cancelled);
        throw cancelled;
      });
    }
    const work = askAndStore(question, stop.signal).catch((error: unknown) => {
      if (error instanceof AlreadyStored) return { stored: error.stored, working_ms: 0 };
      throw error;
    });
    inFlight.set(id, { settled: work.catch(() => {}).then(() => inFlight.delete(id)), stop });
    return unlessAborted(work, stop.signal);
  };
}

/** One attempt's entry among the requests that may have been billed for nothing. */
interface Bill {
  note(cause: string, usage?: Usage): Promise<void>;
  strikeOff(): Promise<void>;
}

function openBill(lost: LostRequests, { session_id, turn, role, model }: Question): Bill {
  const id = randomUUID();
  let sent_at: string | undefined;
  return {
    note(cause, known = NO_USAGE) {
      const usage = { ...known, calls: 0, calls_without_tokens: 0, calls_without_cost: 0, lost_requests: 1 };
      sent_at ??= new Date().toISOString();
      return lost.note(session_id, id, { turn, role, model: modelLabel(model), cause, usage, sent_at });
    },
    strikeOff: async () => (sent_at ? lost.strikeOff(session_id, id) : undefined),
  };
}

/** A paid reply is stored even if it cannot be read. */
function entryFor(question: Question, content: string | null): HistoryEntry {
  try {
    return question.historyEntry(content);
  } catch {
    return { response: content ?? '' };
  }
}

const LONGEST_PAUSE_MS = 1000;

/**
 * Repeats `store` until Redis takes it, or the worker closes its connection. This one retry cannot be left
 * to Temporal: the paid reply exists only in this process.
 */
async function keepStoring<T>(redis: Redis, store: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await store();
    } catch (error) {
      if ((error as Error).name === 'ConfigurationError' || redis.status === 'end') throw error;
      if (tries === 1) log.error(`Holding a paid reply until it can be stored. ${describeOutage(error)}`);
      await sleep(Math.min(tries * 100, LONGEST_PAUSE_MS), undefined, { ref: false });
    }
  }
}
