import { defineSearchAttributeKey } from '@temporalio/common';
import { upsertSearchAttributes } from '@temporalio/workflow';
import { SEARCH_ATTRIBUTES } from '../../contracts/task-queues';

type Attribute = keyof typeof SEARCH_ATTRIBUTES;

export function setSearchAttributes(values: Partial<Record<Attribute, string | null>>): void {
  upsertSearchAttributes(
    Object.entries(values).flatMap(([name, value]) => {
      const key = defineSearchAttributeKey(SEARCH_ATTRIBUTES[name as Attribute], 'KEYWORD');
      // PostgreSQL and MySQL hold a keyword in 255 characters.
      return value ? [{ key, value: value.slice(0, 255) }] : [];
    }),
  );
}
