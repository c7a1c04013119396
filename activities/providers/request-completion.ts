import type { ModelSettings } from '../../contracts/model';
import { baseUrlOf, type Env } from '../../contracts/providers';
import { adapt, learnFrom, NO_QUIRKS, type Quirks } from './adaptations';
import type { ExchangeOptions } from './exchange';
import { judgeReply, type Reply } from './judge-reply';
import { scrubKeys } from './keys';
import type { Conversation, Protocol } from './protocol';
import { ProviderFault } from './provider-fault';
import { resolveEndpoint } from './resolve-endpoint';
import { takeTurn } from './take-turns';

export interface CompletionRequest extends Conversation {
  model: ModelSettings;
  /** Whether the last message says all that the model needs, so that a server may drop those before it. */
  standsAlone?: boolean;
}

export interface Completion extends Reply {
  adaptations: string[];
  duration_ms: number;
}

const FAULT_CHARACTERS = 600;
/** Fields that a protocol adds for its own ends, and can do without. */
const OPTIONAL_FIELDS = ['stream_options', 'include'];

/* eslint-disable @typescript-eslint/no-require-imports -- Each SDK loads on first use, since most workers need one or none. */
const PROTOCOLS: Record<Protocol['name'], () => Protocol> = {
  chat: () => require('./protocols/chat').chat,
  responses: () => require('./protocols/responses').responses,
  messages: () => require('./protocols/messages').messages,
};
const loadExchange = (): typeof import('./exchange') => require('./exchange');
/* eslint-enable @typescript-eslint/no-require-imports */

const quirksByModel = new Map<string, Quirks>();

/**
 * Asks a model once, and again only to change something that it refuses. Throws a `ProviderFault`,
 * a `ConfigurationError`, the reason of `signal`, or what `beforeSend` threw.
 */
export async function requestCompletion(
  { model, standsAlone, ...conversation }: CompletionRequest,
  options: ExchangeOptions,
): Promise<Completion> {
  const modelId = JSON.stringify([baseUrlOf(model, options.env), model.model_name, model.api]);
  const { messages } = conversation;
  const needed = standsAlone ? messages.slice(-1) : messages;

  for (let quirks = quirksByModel.get(modelId) ?? NO_QUIRKS; ;) {
    const name = quirks.needsResponses
      ? 'responses'
      : (model.api ?? (model.model_provider === 'anthropic' ? 'messages' : 'chat'));
    const protocol = PROTOCOLS[name]();
    const endpoint = resolveEndpoint(model, options.env, name);
    const { parameters, adaptations, ...adapted } = adapt(model, endpoint, conversation, quirks);
    const body = protocol.body(adapted, { ...parameters, model: model.model_name });
    for (const field of OPTIONAL_FIELDS) if (quirks.refused.has(field)) delete body[field];
    const ask = async (): Promise<Completion> => {
      const startedAt = performance.now();
      const reply = judgeReply(
        protocol,
        await loadExchange().exchange(protocol, endpoint, body, options),
        needed,
      );
      return { ...reply, adaptations, duration_ms: Math.ceil(performance.now() - startedAt) };
    };
    try {
      const completion = await takeTurn(endpoint.url.origin, ask, options.signal);
      // Only what has been seen to work is remembered, and no limit that fitted one prompt.
      quirksByModel.set(modelId, { ...quirks, limitNow: undefined });
      return completion;
    } catch (error) {
      if (!(error instanceof ProviderFault)) throw error;
      const learnt = learnFrom(error, body, model, quirks);
      if (!learnt) throw fitToShow(error, model, options.env);
      quirks = learnt;
    }
  }
}

function fitToShow({ kind, message, details }: ProviderFault, model: ModelSettings, env: Env): ProviderFault {
  // Scrubbed before it is cut, since half a key would no longer be found.
  const line = scrubKeys(message, env, model.api_key_env)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  const short = line.length > FAULT_CHARACTERS ? `${line.slice(0, FAULT_CHARACTERS)}...` : line;
  return new ProviderFault(kind, Buffer.from(short).toString(), { ...details, refusal: undefined });
}
