import { HOSTED_PROVIDERS, PROVIDERS, type Env } from '../../contracts/providers';

const HIDDEN = '[key]';

/** Providers and proxies echo keys in their errors, whole or half masked. */
export function scrubKeys(text: string, env: Env): string {
  const keys = HOSTED_PROVIDERS.map((name) => env[PROVIDERS[name].keyVariable]?.trim() ?? '').filter(Boolean);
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
