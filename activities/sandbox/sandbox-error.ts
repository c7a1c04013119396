/** The sandbox did not start, or something outside stopped it. It says nothing about the code inside. */
export class SandboxError extends Error {
  override name = 'SandboxError';
}
