import type { Role } from '../../../contracts/role';
import { YamlSource } from '../../../formats/yaml-source';
import { isRecord } from '../fields/coerce-value';
import { currentForm } from './current-form';
import { olderForm } from './older-form';

/** Reads a role file of either form. */
export function parseRole(text: string, fileName: string): Role {
  const source = new YamlSource(text, fileName);
  const { value } = source;
  const isOlder =
    isRecord(value) && !('model_name' in value) && ('agent_name' in value || 'configs' in value);
  return source.check(isOlder ? olderForm : currentForm);
}
