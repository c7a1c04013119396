import { createHash } from 'node:crypto';

const MAX_CHARACTERS = 60;

/** `text` as a name that is safe as a folder and within an id. Where letters are lost, a digest stands in. */
export function safeName(text: string): string {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '');
  const name = plain.replace(/[^\w.]+/g, '-').replace(/^[-._]+|[-.]+$/g, '');
  if (name && name.length <= MAX_CHARACTERS && !/(?!\w)[\p{L}\p{N}]/u.test(plain)) return name;
  const digest = createHash('sha256').update(text.normalize()).digest('hex').slice(0, 8);
  return name ? `${name.slice(0, MAX_CHARACTERS - digest.length - 1)}-${digest}` : digest;
}
