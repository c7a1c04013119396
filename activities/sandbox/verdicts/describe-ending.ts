import type { FailureKind, SandboxLimits } from '../../../contracts/verdict';
import type { Report } from './read-report';

/** Why a run did not reach its end, as what its subject did. */
export function describeEnding(
  report: Pick<Report, 'limit' | 'ending'>,
  limits: SandboxLimits,
): { kind: FailureKind; deed: string } {
  switch (report.limit) {
    case 'cpu':
      return { kind: 'time_limit', deed: `went over the time limit of ${limits.cpu_seconds} s of CPU` };
    case 'wall':
      return { kind: 'time_limit', deed: `was still waiting at the time limit of ${limits.wall_seconds} s` };
    case 'memory':
      return { kind: 'memory_limit', deed: `went over the memory limit of ${limits.memory_mib} MiB` };
    case 'disk':
      return { kind: 'memory_limit', deed: `went over the disk limit of ${limits.disk_mib} MiB` };
    default:
      return { kind: 'exited', deed: `ended the process (${report.ending})` };
  }
}
