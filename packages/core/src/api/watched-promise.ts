/**
 * An operation's promise, which tells when its failure reaches a handler. `await` calls `then` on a subclass, as it does
 * not on a plain promise.
 */
export class WatchedPromise<A> extends Promise<A> {
  /** Shared with the promises that pass the failure on. */
  private watch: { delivered?: () => void } = {}

  static override get [Symbol.species](): PromiseConstructor {
    return Promise
  }

  /** The unit reports this failure if no one else takes it, so it is not also an unhandled rejection. */
  whenHandled(delivered: () => void): void {
    this.watch.delivered = delivered
    super.then(undefined, () => {})
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise.
  override then<B = A, C = never>(
    onValue?: ((value: A) => B | PromiseLike<B>) | null,
    onFailure?: ((error: unknown) => C | PromiseLike<C>) | null
  ): Promise<B | C> {
    if (typeof onFailure !== "function") return this.passOn(super.then(onValue))
    return super.then(onValue, (error) => {
      this.watch.delivered?.()
      return onFailure(error)
    })
  }

  override finally(onEnd?: (() => void) | null): Promise<A> {
    return this.passOn(super.then().finally(onEnd))
  }

  private passOn<B>(next: Promise<B>): Promise<B> {
    const watched = new WatchedPromise<B>((resolve, reject) =>
      next.then(resolve, (error) => {
        if (this.watch.delivered !== undefined) watched.whenHandled(this.watch.delivered)
        reject(error)
      })
    )
    watched.watch = this.watch
    return watched
  }
}
