/** The workflow that makes one role call in a session. No environment can have this name. */
export const INTERACT_WORKFLOW = 'interact';

/** The workflow's failure type when no worker has the role's file. */
export const UNKNOWN_ROLE_FAILURE = 'UnknownRoleError';

export interface Interaction {
  session_id: string;
  role: string;
  /** Its keys must be exactly the inputs of one of the role's templates. */
  input_data: Record<string, unknown>;
}

export interface InteractionReply {
  message: string;
  session_id: string;
}
