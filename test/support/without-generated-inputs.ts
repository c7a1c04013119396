import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { GENERATING_ROLES } from '../../contracts/environments/challenge-roles';
import { PACKAGE_ROOT } from '../../formats/folders';
import type { workspace } from './cli';

const CONFIG = 'configs/environment_config.yaml';

/** Gives a user the shipped config less the roles that generate inputs, and any environments of their `own`. */
export function withoutGeneratedInputs(user: ReturnType<typeof workspace>, own: object = {}): void {
  const configs = parse(readFileSync(join(PACKAGE_ROOT, CONFIG), 'utf8'));
  for (const config of Object.values<{ agents: string[] }>(configs))
    config.agents = config.agents.filter((role) => !GENERATING_ROLES.includes(role));
  user.write(CONFIG, stringify({ ...configs, ...own }));
}
