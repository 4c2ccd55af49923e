import assert from "node:assert/strict"
import { accounts, accountsAfter, opening } from "../support/bank.ts"
import { readReceipts } from "./receipts.ts"

const retryable = ["VersionConflict", "SerializationFailure", "Timeout"]

/** Holds the file against what the tellers were told, once all have ended. Gives their receipts, with `isStored`. */
export function audit({ file, rows }, tellers: string[]) {
  assert.deepEqual(rows("pragma integrity_check"), [{ integrity_check: "ok" }])
  const [transfers, remarks] = [rows("select * from transfer"), rows("select * from remark")]
  const stored = new Map([...transfers, ...remarks].map((row) => [row.id, row]))
  const receipts = tellers
    .flatMap((teller) => readReceipts(file, teller))
    .map((receipt) => ({ ...receipt, isStored: stored.has(receipt.id) }))
  const none = (what: string, isWrong) => assert.deepEqual(receipts.filter(isWrong), [], what)

  none("a success is not stored", ({ outcome, isStored }) => outcome === "success" && !isStored)
  none("a failure is stored", ({ outcome = "success", isStored }) => outcome !== "success" && isStored)
  const known = ["success", "declined", "busy", undefined, ...retryable]
  none("an error is not one of contention", ({ outcome }) => !known.includes(outcome))
  assert.equal(receipts.filter(({ isStored }) => isStored).length, stored.size, "a row is stored that nobody wrote")
  for (const { id, row, isStored } of receipts) if (row && isStored) assert.deepEqual(stored.get(id), row)

  assert.deepEqual(rows("select * from account order by id"), accountsAfter(transfers), "a transfer is not whole")
  const totals = [...remarks, ...receipts.filter(({ kind }) => kind === "count")]
  const wrongTotals = totals.filter(({ total }) => total !== accounts * opening)
  assert.deepEqual(wrongTotals, [], "a query saw a part of a transfer")
  return receipts
}

/** How often each kind of work had each outcome. */
export function tally(receipts) {
  const counts = { retries: 0 }
  for (const { kind, outcome = kind === "count" ? "success" : "cut short", attempts = 1 } of receipts) {
    if (kind === undefined) continue
    counts[`${kind}: ${outcome}`] = (counts[`${kind}: ${outcome}`] ?? 0) + 1
    counts.retries += Math.max(0, attempts - 1)
  }
  return Object.fromEntries(Object.entries(counts).sort())
}
