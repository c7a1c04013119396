import { requestCompletion } from '../../../activities/providers/request-completion';
import { startScriptedProvider } from '../../support/scripted-provider';

export const KEYS = {
  OPENAI_API_KEY: 'openai-secret',
  ANTHROPIC_API_KEY: 'anthropic-secret',
  GEMINI_API_KEY: 'gemini-secret',
  AZURE_OPENAI_API_KEY: 'azure-secret',
  OPENROUTER_API_KEY: 'openrouter-secret',
  OPENAI_ORG_ID: 'org',
  OPENAI_PROJECT_ID: 'project',
};

export const error = (status: number, message: string, more = {}, headers = {}) => ({
  status,
  headers,
  body: { error: { message, ...more } },
});

/** Registers a scripted provider for the test file. Each `ask` gives it a new script, and forgets its calls. */
export function useProvider() {
  let provider, script;
  beforeAll(async () => void (provider = await startScriptedProvider((call) => script(call))));
  afterAll(() => provider.close());

  function ask(
    answer,
    model = {},
    {
      messages = [{ role: 'user', content: 'hi' }],
      tools = undefined,
      standsAlone = false,
      scope = undefined,
      beforeRepeat = undefined,
      ...options
    } = {},
  ) {
    script = typeof answer === 'function' ? answer : () => answer;
    provider.calls.length = 0;
    const settings = {
      model_provider: 'openai',
      model_name: 'm',
      api_base: provider.url,
      model_params: {},
      ...model,
    };
    return requestCompletion(
      { model: settings, messages, tools, standsAlone, scope, beforeRepeat },
      { env: KEYS, gapSeconds: 120, wholeSeconds: 120, ...options },
    );
  }
  return { ask, provider: () => provider };
}
