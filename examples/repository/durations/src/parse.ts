const MILLISECONDS = new Map([
  ['s', 1000],
  ['m', 60_000],
  ['h', 3_600_000],
]);

/** A duration such as `90s`, in milliseconds. */
export function parseDuration(text: string): number {
  const [, amount, unit = ''] = /^(\d+)([a-z]+)/.exec(text) ?? [];
  const size = MILLISECONDS.get(unit);
  if (!size) throw new RangeError(`Not a duration: ${text}`);
  return Number(amount) * size;
}
