import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadKeys } from '../../../activities/providers/keys';
import { retryAfterMs } from '../../../activities/providers/provider-fault';
import { resolveEndpoint } from '../../../activities/providers/resolve-endpoint';
import type { ProviderName } from '../../../contracts/model';
import { missingKey, providersWithKeys } from '../../../contracts/providers';

const LOCAL = 'http://127.0.0.1:8080/v1';
const model = (model_provider: ProviderName, api_base: string | null = null) => ({
  model_provider,
  model_name: 'm',
  api_base,
  model_params: {},
});

test("only a provider's own host needs a key", () => {
  expect(providersWithKeys({ OPENAI_API_KEY: ' ', DEEPSEEK_API_KEY: 'k' })).toEqual(['deepseek']);
  expect(missingKey(model('openai'), ['deepseek'], undefined)).toContain('OPENAI_API_KEY');
  expect(missingKey(model('openai', 'https://api.openai.com/v1/'), [], LOCAL)).toContain('OPENAI_API_KEY');
  expect(missingKey(model('togetherai'), [], LOCAL)).toContain('TOGETHERAI_API_KEY');
  expect(missingKey(model('openai'), ['openai'], undefined)).toBeNull();
  expect(missingKey(model('openai'), [], LOCAL)).toBeNull();
  expect(missingKey(model('deepseek', LOCAL), [], undefined)).toBeNull();
});

test('OPENAI_BASE_URL applies only to openai models with no api_base', () => {
  const env = { OPENAI_BASE_URL: LOCAL, DEEPSEEK_API_KEY: 'k' };
  expect(resolveEndpoint(model('openai'), env).baseUrl).toBe(LOCAL);
  expect(resolveEndpoint(model('openai', `${LOCAL}/b`), env).baseUrl).toBe(`${LOCAL}/b`);
  expect(resolveEndpoint(model('deepseek'), env).baseUrl).toBe('https://api.deepseek.com');
});

test.each([
  [
    model('openai', 'https://openrouter.ai/api/v1'),
    { OPENAI_API_KEY: 'secret' },
    'Use model_provider openrouter',
  ],
  [model('local'), { OPENAI_BASE_URL: LOCAL }, 'needs an api_base'],
  [model('openai'), { OPENAI_BASE_URL: 'localhost:8080' }, 'OPENAI_BASE_URL must be'],
  [model('local', 'http://user:secret@127.0.0.1/v1'), {}, 'no password'],
  [model('openai', LOCAL), { OPENAI_API_KEY: 'secret\nsecret' }, 'OPENAI_API_KEY holds a line break'],
])('refuses %j without showing a secret', (settings, env, cause) => {
  expect(() => resolveEndpoint(settings, env)).toThrow(cause);
  expect(() => resolveEndpoint(settings, env)).not.toThrow('secret');
});

test.each([
  [{ 'retry-after': '1.5' }, 1500],
  [{ 'retry-after': '2', 'retry-after-ms': '250' }, 250],
  [{ 'retry-after': 'Thu, 01 Jan 1970 00:01:10 GMT' }, 10_000],
  [{ 'retry-after': 'Thu, 01 Jan 1970 00:00:10 GMT' }, 0],
  [{ 'retry-after': '-1' }, undefined],
  [{}, undefined],
])('the wait for %j is %s ms', (headers, expected) => {
  expect(retryAfterMs(new Headers(headers), 60_000)).toBe(expected);
});

describe('loadKeys', () => {
  let folder: string;
  beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'prismflow-keys-'))));
  afterEach(() => rmSync(folder, { recursive: true }));

  test.each(['utf8', 'utf16le'] as const)(
    'reads %s with a BOM, CRLF, export and quotes',
    async (encoding) => {
      const dotEnv =
        '\ufeffexport OPENAI_API_KEY="a"\r\nDEEPSEEK_API_KEY=\r\nOPENROUTER_API_KEY=file\r\nREDIS_URL=x\r\n';
      writeFileSync(join(folder, '.env'), dotEnv, encoding);
      writeFileSync(join(folder, 'apis.key'), "OPENAI_API_KEY=b\nDEEPSEEK_API_KEY = 'c' # note\n");
      const env = { OPENROUTER_API_KEY: 'real' };
      await loadKeys(folder, env);
      expect(env).toEqual({ OPENAI_API_KEY: 'a', DEEPSEEK_API_KEY: 'c', OPENROUTER_API_KEY: 'real' });
    },
  );

  test('passes over a missing file, and a folder named .env', async () => {
    mkdirSync(join(folder, '.env'));
    const env = {};
    await loadKeys(folder, env);
    expect(env).toEqual({});
  });
});
