const LOSES_ITS_CONTENT = /^(Map|Set|WeakMap|WeakSet|Promise|BigInt)$/;

/** A copy of `value` as JSON carries it. What JSON would refuse, or empty in silence, is named by its path. */
export function toJson<T>(value: T, name: string): T {
  const open: { holder: unknown; path: string }[] = [];
  const text: string | undefined = JSON.stringify(value, function (this: unknown, key, item: unknown) {
    if (item === null || (typeof item !== 'object' && typeof item !== 'bigint')) return item;
    while (open.length > 0 && open.at(-1)?.holder !== this) open.pop();
    const path = open.length > 0 ? open.at(-1)?.path + (Array.isArray(this) ? `[${key}]` : `.${key}`) : name;
    // By tag, because a value from another V8 context fails `instanceof`.
    const tag = Object.prototype.toString.call(item).slice('[object '.length, -1);
    if (LOSES_ITS_CONTENT.test(tag)) {
      const hint = tag === 'Promise' ? ' Is an await missing?' : '';
      throw new TypeError(`${path} is a ${tag}, which JSON cannot hold.${hint}`);
    }
    if (open.some(({ holder }) => holder === item)) {
      throw new TypeError(`${path} holds itself, which JSON cannot.`);
    }
    const holder = tag === 'Error' ? fieldsOf(item as Error) : item;
    open.push({ holder, path });
    return holder;
  });
  return text === undefined ? (undefined as T) : (JSON.parse(text) as T);
}

function fieldsOf(error: Error): object {
  const simple = Object.entries(error).filter(([, field]) => typeof field !== 'object');
  return { ...Object.fromEntries(simple), name: error.name, message: error.message };
}
