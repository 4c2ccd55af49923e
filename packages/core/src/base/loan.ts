import { UnitClosed } from "./errors.ts"

/**
 * A transaction's `db`, once the user's code has had it. A statement that fails on it, unseen by Rowbound, makes the
 * server answer COMMIT with ROLLBACK, and most drivers report that as success. So the transaction is checked before
 * COMMIT, and nothing may be started on it in between.
 */
export class Loan {
  #state: "unused" | "lent" | "recalled" = "unused"

  lend(): void {
    if (this.#state === "unused") this.#state = "lent"
  }

  /** For each use of the `db`. */
  check(): void {
    if (this.#state === "recalled")
      throw new UnitClosed({ message: "The unit is committing. Await all work on its `db` before it ends." })
  }

  /** Runs `commit`, and tells it whether the `db` was lent. */
  async recall(commit: (wasLent: boolean) => Promise<void>): Promise<void> {
    const wasLent = this.#state === "lent"
    this.#state = "recalled"
    try {
      await commit(wasLent)
    } finally {
      this.#state = "unused"
    }
  }
}
