/** Something outside a study's plan that can change its results. */
export interface Setting {
  /** Such as `prompt`, `language`, a key of the environment config, or the variable of a project's limit. */
  key: string;
  /** The role that it belongs to. */
  role?: string;
  /** Which `language`, whose `code`, or the new one among the `agents`. */
  name?: string;
}

export interface SettingDigest extends Setting {
  digest: string;
}

export const isSameSetting = (a: Setting, b: Setting): boolean =>
  a.key === b.key && a.role === b.role && a.name === b.name;

export function describeSetting({ key, role, name }: Setting): string {
  if (key === 'language') return `the language ${name}`;
  if (key === 'references') return 'the references of the problems';
  if (key === 'agents') return `agents (${name} is new)`;
  return (role ?? name) ? `the ${key} of ${role ?? name}` : key;
}
