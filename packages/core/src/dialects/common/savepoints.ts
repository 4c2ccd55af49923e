import type { Transactions } from "../../dialect.ts"
import { quote } from "./identifiers.ts"

export const savepoints: Pick<Transactions, "savepoint" | "release" | "rollBackTo"> = {
  savepoint: (name) => `savepoint ${quote(name)}`,
  release: (name) => `release savepoint ${quote(name)}`,
  rollBackTo: (name) => `rollback to savepoint ${quote(name)}`
}
