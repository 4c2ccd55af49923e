import { Schema } from "effect"
import { Entity } from "rowbound"

export const accounts = 10
export const opening = 1_000

export const bank = `
  create table account (id int primary key, balance int not null, version int not null default 1);
  create table transfer (
    id text primary key, source int not null references account, target int not null references account,
    amount int not null);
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
