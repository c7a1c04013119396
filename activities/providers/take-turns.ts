import { unlessAborted } from '../lifecycle';
import { ProviderFault } from './provider-fault';

interface Line {
  inFlight: number;
  isSingle: boolean;
  /** Settles when all requests so far have ended. */
  last: Promise<unknown>;
}

const lines = new Map<string, Line>();

/**
 * llama-cpp-python ends a stream whenever another request arrives, so calls that overlap would break each other
 * off for ever. A server that has been seen to do that gets this worker's requests one at a time.
 */
export function takeTurn<T>(server: string, request: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  const line = lines.get(server) ?? { inFlight: 0, isSingle: false, last: Promise.resolve() };
  lines.set(server, line);

  async function send(): Promise<T> {
    line.inFlight++;
    try {
      return await request();
    } catch (error) {
      if (error instanceof ProviderFault && error.details.wasInterrupted && line.inFlight > 1)
        line.isSingle = true;
      throw error;
    } finally {
      line.inFlight--;
    }
  }
  const earlier = line.last;
  const answer = line.isSingle ? (signal ? unlessAborted(earlier, signal) : earlier).then(send) : send();
  line.last = Promise.allSettled([earlier, answer]).then(() => {});
  return answer;
}
