/** The groups are in the order in which their keys first appear. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function sum<T>(items: T[], valueOf: (item: T) => number): number {
  return items.reduce((before, item) => before + valueOf(item), 0);
}

export const total = (values: number[]): number => values.reduce((before, value) => before + value, 0);
export const average = (values: number[]): number => total(values) / values.length;
