/** What a path of a session holds. `runner/session/snapshot.py` writes these, and `restore.py` reads them. */
export type PathState = { changed_ns: string } & (
  | { kind: 'folder'; mode: number }
  /** `is_own` marks an absolute target in the workspace or /tmp, which moves with the session's root. */
  | { kind: 'link'; target: string; is_own?: boolean }
  /** With no `ref`, the bytes are those that the path had before. `same_as` is the first of its hard links. */
  | { kind: 'file'; mode: number; ref?: string; size?: number; same_as?: string }
);

/** Null removes the path. A byte of a name that is not UTF-8 is a lone surrogate, as in Python. */
export type Change = [path: string, state: PathState | null];

/** What one command changed. */
export interface Snapshot {
  parent_ref: string | null;
  changes: Change[];
  /** What this and the earlier snapshots take in the store. */
  stored_bytes: number;
}
