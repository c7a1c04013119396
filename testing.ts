export type { ScriptedCall, ScriptedReplies, ScriptedReply } from './client/testing/start-scripted-provider';
export {
  startTestStack,
  testEnvironment,
  type TestRun,
  type TestRunOptions,
  type TestStack,
  type TestStackOptions,
} from './client/testing/start-test-stack';
