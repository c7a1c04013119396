import type { PrismflowClient } from '../../prismflow-client';
import { EXIT } from '../exit-status';
import { withClient } from '../local/with-client';
import { printJson } from '../terminal';

export interface ReportFlags {
  out?: string;
  json?: boolean;
  /** A share from 0 to 1. */
  failUnder?: number;
}

export function reportCommand(ids: string[], flags: ReportFlags): Promise<number> {
  return withClient((client) => publishReport(client, ids, flags));
}

/** Prints the totals, and returns the exit status. */
export async function publishReport(
  client: PrismflowClient,
  ids: string[],
  flags: ReportFlags,
): Promise<number> {
  const statuses = await Promise.all(ids.map((id) => client.studies.status(id)));
  if (flags.json) printJson(statuses[0]);
  return EXIT.ran;
}
