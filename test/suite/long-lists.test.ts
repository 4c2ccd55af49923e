import { Schema } from "effect"
import { Entity } from "rowbound"
import { expect, test } from "vitest"
import { suite } from "../support/suite.ts"

const { Int, NullOr } = Schema

class Reading extends Entity("reading", {
  fields: { id: Int, at: Schema.Date, isValid: Schema.Boolean, checkedAt: NullOr(Schema.Date) },
  key: "id"
}) {}

const ddl =
  "create table reading (id int primary key, at timestamptz not null, is_valid bool not null, checked_at timestamptz)"

const reading = (id: number, seed = id) => ({
  id,
  at: new Date(1_700_000_000_000 + seed * 1_001),
  isValid: seed % 2 === 0,
  checkedAt: seed % 3 === 0 ? null : new Date(seed)
})

suite("a long batch", ({ open }) => {
  test("keeps each row's dates, booleans and NULLs", async () => {
    const { orm } = await open(ddl)
    const ids = Array.from({ length: 300 }, (_, id) => id)
    const stored = async () => (await orm.unit((uow) => uow.getMany(Reading, ids))).map((it) => ({ ...it }))
    const rows = ids.map((id) => reading(id))
    await orm.unit((uow) => uow.addMany(Reading, rows))
    expect(await stored()).toEqual(rows)

    const changed = ids.map((id) => reading(id, id * 2 + 1))
    await orm.unit(async (uow) => uow.saveMany((await uow.getMany(Reading, ids)).map((it) => it.with(changed[it.id]))))
    expect(await stored()).toEqual(changed)
  })
})
