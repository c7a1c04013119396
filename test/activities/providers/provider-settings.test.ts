import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadKeys } from '../../../activities/providers/keys';
import { retryAfterMs } from '../../../activities/providers/provider-fault';
import { resolveEndpoint } from '../../../activities/providers/resolve-endpoint';
import { keyAccessOf, missingKey } from '../../../contracts/key-access';
import type { ProviderName } from '../../../contracts/model';

const LOCAL = 'http://127.0.0.1:8080/v1';
const model = (model_provider: ProviderName, api_base: string | null = null) => ({
  model_provider,
  model_name: 'm',
  api_base,
  model_params: {},
});

test("only a provider's own host needs a key", () => {
  const access = (env) => keyAccessOf({ OPENAI_API_KEY: ' ', ...env });
  expect(missingKey(model('openai'), access({ DEEPSEEK_API_KEY: 'k' }))).toContain('OPENAI_API_KEY');
  expect(
    missingKey(model('openai', 'https://api.openai.com/v1/'), access({ OPENAI_BASE_URL: LOCAL })),
  ).toContain('OPENAI_API_KEY');
  expect(missingKey(model('togetherai'), access({ OPENAI_BASE_URL: LOCAL }))).toContain('TOGETHERAI_API_KEY');
  expect(missingKey(model('openai'), access({ OPENAI_API_KEY: 'k' }))).toBeNull();
  expect(missingKey(model('openai'), access({ OPENAI_BASE_URL: LOCAL }))).toBeNull();
  expect(missingKey(model('deepseek', LOCAL), access({}))).toBeNull();
});

test('OPENAI_BASE_URL applies only to openai models with no api_base', () => {
  const env = { OPENAI_BASE_URL: LOCAL, DEEPSEEK_API_KEY: 'k' };
  expect(resolveEndpoint(model('openai'), env).url.href).toBe(LOCAL);
  expect(resolveEndpoint(model('openai', `${LOCAL}/b`), env).url.href).toBe(`${LOCAL}/b`);
  expect(resolveEndpoint(model('deepseek'), env).url.href).toBe('https://api.deepseek.com/');
});

test.each([
  [
    model('openai', 'https://openrouter.ai/api/v1'),
    { OPENAI_API_KEY: 'secret' },
    'Use model_provider openrouter',
  ],
  [
    model('openai', 'https://api.anthropic.com/v1'),
    { OPENAI_API_KEY: 'secret' },
    'Use model_provider anthropic',
  ],
  [
    model('openai', 'https://generativelanguage.googleapis.com/v1beta/openai/'),
    { OPENAI_API_KEY: 'secret' },
    'Use model_provider google',
  ],
  [model('azure'), { AZURE_OPENAI_API_KEY: 'secret' }, 'AZURE_OPENAI_ENDPOINT'],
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

  test('a variable that only api_key_env names stays out of the environment', async () => {
    writeFileSync(join(folder, '.env'), 'GATEWAY=secret\n');
    const env = {};
    await loadKeys(folder, env);
    expect(env).toEqual({});
    expect(resolveEndpoint({ ...model('local', LOCAL), api_key_env: 'GATEWAY' }, env).headers).toEqual({
      authorization: 'Bearer secret',
    });
  });

  test('passes over a missing file, and a folder named .env', async () => {
    mkdirSync(join(folder, '.env'));
    const env = {};
    await loadKeys(folder, env);
    expect(env).toEqual({});
  });
});
