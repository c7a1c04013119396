import type { WorkerReport } from '../contracts/worker-report';
import { describeOutage } from '../store/describe-outage';
import { REPORT_INTERVAL_MS, type WorkerRegistry } from '../store/worker-registry';

const DESCRIBE_INTERVAL_MS = 10_000;

/**
 * Keeps a worker's report fresh in the registry, and says when Redis stops or starts taking it, since all work
 * then waits. Returns the function that withdraws it.
 */
export async function keepReporting(
  registry: WorkerRegistry,
  first: WorkerReport,
  describe: () => Promise<WorkerReport>,
  onProgress?: (message: string) => void,
): Promise<() => Promise<void>> {
  let report = first;
  // A report that Redis misses is sent again a moment later, and one that is not withdrawn expires.
  const ignore = (): void => {};
  let lastOutage: string | null = null;
  const send = async (): Promise<void> => {
    const outage = await registry.report(report).then(() => null, describeOutage);
    if (outage !== lastOutage)
      onProgress?.(outage ? `${outage} Work waits for it.` : 'Redis takes writes again.');
    lastOutage = outage;
  };
  await send();
  const timers = [
    setInterval(() => void send(), REPORT_INTERVAL_MS),
    setInterval(() => void describe().then((fresh) => (report = fresh), ignore), DESCRIBE_INTERVAL_MS),
  ];
  return async () => {
    timers.forEach(clearInterval);
    // A report that is cut off by the shutdown is no outage.
    onProgress = undefined;
    await registry.withdraw(report.id).catch(ignore);
  };
}
