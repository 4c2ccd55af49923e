// The rows and orders that the cursors in stored-data.json were recorded from.
import { Schema } from "effect"
import { embedded, Pg, Subclass } from "rowbound"
import { entity } from "../support/entity.ts"

const { Int, NullOr, String: Text } = Schema

// Ties, NULLs, text beyond ASCII, and times that differ only in their microseconds.
export const events = `
  create table event (
    id int primary key, region text collate "C" not null, nr bigint not null, rank int, name text collate "C",
    happened_at timestamptz not null, local_at timestamp not null, day date not null, price numeric(6, 2) not null,
    score float8 not null, done boolean not null, token uuid not null, hash bytea not null, kind text not null);
  insert into event
    select id, chr(110 + id % 2), 9007199254740992 + id / 2, nullif(id % 3, 0), (array[null, 'a"\\', 'é😀', ''])[1 + id % 4],
      timestamptz '2024-01-01Z' + id * 7 % 5 * interval '1 microsecond',
      timestamp '2024-03-10 02:30' + id % 4 * interval '1 microsecond',
      date '0001-01-02' - id % 4, id % 3 * 1.5, (array['NaN', '-Infinity', '0.1'])[1 + id % 3]::float8, id % 2 = 0,
      md5(id::text)::uuid, decode(left(md5(id::text), 4), 'hex'), 'meeting'
    from generate_series(1, 7) id;
  create table meeting (id int primary key references event, seats int not null);
  insert into meeting select id, id % 3 from event`

const fields = {
  id: Int,
  region: Text,
  nr: Pg.BigInt,
  rank: NullOr(Int),
  name: NullOr(Text),
  happenedAt: Schema.Date,
  localAt: Schema.Date,
  day: Pg.Date,
  price: Pg.Numeric,
  score: Pg.Float,
  done: Schema.Boolean,
  token: Pg.Uuid,
  hash: Pg.Bytes
}

class Event extends entity("event", fields) {}
class Numbered extends entity("event", fields, { key: ["region", "nr"] }) {}
class Ranked extends entity("event", { id: Int, rank: Int }, { ifNull: { rank: 9 } }) {}
class Timed extends entity("event", { id: Int, happened: embedded(Schema.Struct({ at: Pg.Timestamptz })) }) {}
class Occasion extends entity("event", { id: Int, kind: Text }, { discriminator: "kind" }) {
  static get subclasses() {
    return [Meeting]
  }
}
class Meeting extends Subclass(Occasion, { tag: "meeting", table: "meeting", fields: { seats: Int } }) {}

/** By name: the class, the order, and the unit's options. */
export const orders = {
  key: [Event, undefined],
  key_descending: [Event, { id: "desc" }],
  nulls_by_default: [Event, { rank: "asc", name: "desc" }],
  nulls_placed: [Event, { rank: "desc nulls last", name: "asc nulls first" }],
  microseconds: [Event, { happenedAt: "desc" }],
  microseconds_in_a_session_zone: [Event, { happenedAt: "asc" }, { settings: { timezone: "Asia/Kolkata" } }],
  zoneless_microseconds: [Event, { localAt: "asc" }],
  days_before_christ: [Event, { day: "asc" }],
  numbers: [Event, [{ score: "asc" }, { price: "desc" }]],
  flag_uuid_bytes: [Event, { done: "desc", token: "asc", hash: "asc" }],
  composite_key: [Numbered, undefined],
  composite_key_after_a_field: [Numbered, { rank: "desc" }],
  if_null: [Ranked, { rank: "desc" }],
  embedded: [Timed, { happened: { at: "asc" } }],
  joined_subclass: [Meeting, { seats: "asc" }]
}

/** `from` is empty, or has `after`, `before` or `fromEnd`. */
export async function pageOf(orm, [type, orderBy, options], from) {
  const { items, next, previous } = await orm.unit((uow) => uow.keyset(type, { orderBy, limit: 3, ...from }), options)
  return { from, ids: items.map(({ id }) => id), next, previous }
}
