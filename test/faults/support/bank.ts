import { Schema } from "effect"
import { Entity } from "rowbound"

export const accounts = 10
export const opening = 1_000

export const ledger = `
  create table account (id int primary key, balance int not null, version int not null default 1);
  create table transfer (
    id text primary key, source int not null references account, target int not null references account,
    amount int not null)`

export const bank = `${ledger};
  insert into account (id, balance) select id, ${opening} from generate_series(1, ${accounts}) id`

export class Account extends Entity("account", {
  fields: { id: Schema.Int, balance: Schema.Int, version: Schema.Int },
  key: "id",
  version: "version"
}) {}

export class Transfer extends Entity("transfer", {
  fields: { id: Schema.String, source: Schema.Int, target: Schema.Int, amount: Schema.Int },
  key: "id"
}) {}

/** The rows of `account`, in order, once these transfers are made. */
export function accountsAfter(transfers) {
  const rows = Array.from({ length: accounts }, (_, at) => ({ id: at + 1, balance: opening, version: 1 }))
  for (const { source, target, amount } of transfers) {
    rows[source - 1].balance -= amount
    rows[target - 1].balance += amount
    for (const id of [source, target]) rows[id - 1].version++
  }
  return rows
}
