import type { RowSet } from "@rowbound/core/plugin"
import { Link } from "./link.ts"

export class BunLink extends Link {
  override transaction(body: (link: Link) => Promise<void>): Promise<void> {
    return this.db.transaction((transaction) => body(new BunLink(transaction)))
  }

  /** Bun gives an int4[] or a real[] as a typed array, but only if it has no NULL. */
  override rowSet(answer: unknown, text: string): RowSet {
    const result = super.rowSet(answer, text)
    for (const row of result.rows) {
      for (const name in row) {
        const value = row[name]
        if (value instanceof Int32Array || value instanceof Float32Array) row[name] = Array.from(value)
      }
    }
    return result
  }
}
