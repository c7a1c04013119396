/** Makes each key's value once. A failure is forgotten, so the next call tries again. */
export function remember<Key, Value>(
  known: Map<Key, Promise<Value>>,
  key: Key,
  make: () => Promise<Value>,
): Promise<Value> {
  if (!known.has(key)) {
    const value = make();
    known.set(key, value);
    value.catch(() => known.get(key) === value && known.delete(key));
  }
  return known.get(key)!;
}
