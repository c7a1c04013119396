import { parse } from 'dotenv';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { PROVIDERS, type Env } from '../../contracts/providers';
import { readTextFile } from '../../formats/read-text-file';

const KEY_FILES = ['.env', 'apis.key'];
const KEY_FILE_BYTES = 1024 * 1024;

// A project's .env often belongs to another program, whose REDIS_URL or NODE_OPTIONS is not meant for us.
// The address is read with the keys, or a gateway's key would go to OpenAI.
const VARIABLES = [
  ...Object.values(PROVIDERS).flatMap(({ keyVariable, addressVariable }) =>
    [keyVariable, addressVariable ?? []].flat(),
  ),
  'OPENAI_ORG_ID',
  'OPENAI_PROJECT_ID',
];

/** The files' other variables. They are kept out of the environment, where only `api_key_env` finds them. */
const otherVariables = new WeakMap<Env, Env>();

export function withKeyFiles(env: Env): Env {
  return { ...otherVariables.get(env), ...env };
}

/** Only the providers' variables and one more. Reading the whole environment costs more than building a request. */
export function providerVariables(env: Env, furtherVariable?: string): Env {
  const fromFiles = otherVariables.get(env);
  const names = furtherVariable ? [...VARIABLES, furtherVariable] : VARIABLES;
  const valueIn = (source: Env | undefined, name: string): string | undefined =>
    source && Object.hasOwn(source, name) ? source[name] : undefined;
  return Object.fromEntries(names.map((name) => [name, valueIn(env, name) ?? valueIn(fromFiles, name)]));
}

export async function variablesIn(path: string): Promise<Record<string, string>> {
  const found = await stat(path).catch(() => null);
  // `.env` is also a common name for a Python virtual environment.
  return !found || found.isDirectory() ? {} : parse(await readTextFile(path, KEY_FILE_BYTES));
}

/** Adds the providers' variables from `.env`, then `apis.key`. One that `env` has wins, even if empty. */
export async function loadKeys(folder: string, env: Env): Promise<void> {
  for (const path of KEY_FILES.map((name) => join(folder, name))) {
    const values = await variablesIn(path);
    otherVariables.set(env, { ...values, ...otherVariables.get(env) });
    for (const name of VARIABLES) {
      if (values[name]?.trim()) env[name] ??= values[name].trim();
    }
  }
}

const HIDDEN = '[key]';

/** Providers and proxies echo keys in their errors, whole or half masked. */
export function scrubKeys(text: string, env: Env, furtherVariable = ''): string {
  const values = providerVariables(env, furtherVariable);
  const variables = [furtherVariable, ...Object.values(PROVIDERS).map(({ keyVariable }) => keyVariable)];
  const keys = variables.map((name) => values[name]?.trim() ?? '').filter(Boolean);
  const forms = keys.flatMap((key) => [key, JSON.stringify(key).slice(1, -1), encodeURIComponent(key)]);
  let scrubbed = text;
  for (const form of [...new Set(forms)].sort((a, b) => b.length - a.length)) {
    const pattern = form.replace(/[^\w]/g, '\\$&');
    // A placeholder such as "x" must not eat the letters of ordinary words.
    scrubbed = scrubbed.replace(
      new RegExp(form.length < 8 ? `(?<!\\w)${pattern}(?!\\w)` : pattern, 'g'),
      HIDDEN,
    );
  }
  return scrubbed.replace(/\bsk-[\w*-]{8,}/g, HIDDEN);
}
