/** A promise that knows whether anybody has asked for its outcome. `await` calls a subclass's `then`. */
export class WatchedPromise<T> extends Promise<T> {
  isAwaited = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isAwaited = true;
    return super.then(onValue, onError);
  }

  /** Handles a rejection without counting as an `await`. */
  observe(onError: (reason: unknown) => void): void {
    void super.then(undefined, onError);
  }
}
