import { Schema } from "effect"
import { belongsTo, embedded, hasMany, manyToMany } from "rowbound"
import { entity } from "./entity.ts"

const { Int, NullOr, String: Text, Struct } = Schema

/** A model with every kind of field and ownership that tracking treats differently. */
export const workshop = `
  create table crate (id serial primary key, code text not null unique);
  create table tool (
    id serial primary key, crate_id int references crate, name text not null, uses int not null default 0, specs jsonb,
    loan_to text, loan_due timestamptz, version int not null default 1);
  create table part (id serial primary key, tool_id int not null references tool);
  create table label (id int primary key, crate_code text references crate (code) on update cascade);
  create table trade (id int primary key);
  create table tool_trade (tool_id int references tool, trade_id int references trade, note text default 'new', primary key (tool_id, trade_id));
  create table journal (line text);
  insert into crate (code) values ('a'), ('b');
  insert into tool (crate_id, name, uses, specs, loan_to, loan_due) values
    (1, 'saw', 5, '{"teeth": 7, "z": 1}', 'Ada', '2024-01-01 00:00:00.000001Z'), (null, 'awl', 0, null, null, null);
  insert into part (tool_id) values (1); insert into label values (1, 'a'), (2, 'b');
  insert into trade values (1), (2); insert into tool_trade values (1, 1, 'old')`

const serial = { generated: ["id"] }

export const toolFields = {
  id: Int,
  crateId: NullOr(Int),
  name: Schema.NonEmptyString,
  uses: Int,
  specs: NullOr(Schema.Json),
  loan: NullOr(embedded(Struct({ to: Text, due: Schema.Date })))
}

export class Crate extends entity("crate", { id: Int, code: Text }, serial) {
  get tools() {
    return hasMany(this, Tool, "crateId", { removeOrphans: true })
  }
  get labels() {
    return hasMany(this, Label, "crateCode", { references: "code", cascade: true })
  }
}

export class Tool extends entity(
  "tool",
  { ...toolFields, version: Int },
  { generated: ["id", "uses"], version: "version" }
) {
  get crate() {
    return belongsTo(this, Crate, "crateId")
  }
  get parts() {
    return hasMany(this, Part, "toolId", { cascade: true })
  }
  get trades() {
    return manyToMany(this, Trade, { through: Use, from: "toolId", to: "tradeId", cascade: true })
  }
}

/** The same table, with no version. */
export class PlainTool extends entity("tool", toolFields, { generated: ["id", "uses"] }) {}

export class Part extends entity("part", { id: Int, toolId: Int }, serial) {}

export class Label extends entity("label", { id: Int, crateCode: NullOr(Text) }) {}

export class Trade extends entity("trade", { id: Int }) {
  get tools() {
    return manyToMany(this, Tool, { through: "tool_trade", from: "tradeId", to: "toolId", cascade: true })
  }
}

export class Use extends entity(
  "tool_trade",
  { toolId: Int, tradeId: Int, note: Text },
  { key: ["toolId", "tradeId"], generated: ["note"] }
) {}

/** What may happen between any two operations without changing what a unit stores. */
export const pauses = {
  nothing: async () => {},
  "a flush": (uow) => uow.flush(),
  "a flush and an eviction": (uow) => uow.flush().then(() => uow.evict()),
  "an unrelated write": (uow) => uow.sql("insert into journal values ('')").execute()
}
