import type { Loan } from "./loan.ts"

/**
 * Only a query's text tells whether it needs a transaction, so it is built before there is one. This says where the
 * statements of the `db` that built it go: the query to the store that was chosen for it, and any other into the unit's
 * transaction.
 */
export class Route<Store extends { readonly loan: Loan }> {
  #chosen: Store | undefined

  constructor(private readonly enter: () => Promise<Store>) {}

  /** `start` must ask for its statement before it returns. */
  through<A>(store: Store, start: () => A): A {
    this.#chosen = store
    try {
      return start()
    } finally {
      this.#chosen = undefined
    }
  }

  async send<A>(statement: (store: Store) => A | PromiseLike<A>): Promise<A> {
    const chosen = this.#chosen
    this.#chosen = undefined
    if (chosen !== undefined) return statement(chosen)
    const store = await this.enter()
    store.loan.lend()
    store.loan.check()
    return statement(store)
  }
}
