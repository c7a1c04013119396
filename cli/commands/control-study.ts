import type { StudySignal } from '../../client/study-client';
import type { StudyStatus } from '../../contracts/study/study';
import { EXIT } from '../exit-status';
import { withClient } from '../local/with-client';
import { formatTally } from '../study-progress';
import { plain, print, printJson } from '../terminal';

export function formatStudy(status: StudyStatus): string {
  return plain(
    [`${status.id}: study, ${status.state}`, formatTally(status), status.reason].filter(Boolean).join('\n  '),
  );
}

export async function signalCommand(
  name: StudySignal,
  id: string,
  { json }: { json?: boolean },
): Promise<number> {
  const delivered = await withClient((client) => client.studies.signal(id, name));
  if (json) printJson({ id, delivered });
  else if (!delivered) print(plain(`${id} has ended. Its own command carries it on.`));
  else
    print(
      plain(name === 'pause' ? `Paused ${id}. The evaluations in flight will finish.` : `Resumed ${id}.`),
    );
  return EXIT.ran;
}
