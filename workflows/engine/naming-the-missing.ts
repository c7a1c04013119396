import { ConfigurationError } from '../../contracts/errors';

/** Turns "cannot read properties of undefined" into an error that says which names there are. */
export function namingTheMissing<T>(
  entries: (readonly [string, T])[],
  explain: (name: string, known: string) => string,
): Record<string, T> {
  return new Proxy(Object.fromEntries(entries), {
    get(target, name) {
      if (typeof name === 'symbol' || name in target || name === 'then' || name === 'toJSON') {
        return Reflect.get(target, name) as unknown;
      }
      throw new ConfigurationError(explain(name, Object.keys(target).join(', ')));
    },
  });
}
