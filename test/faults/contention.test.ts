import { describe, expect, inject, test } from "vitest"
import { Tag } from "../support/library.ts"
import { contend } from "./support/contention.ts"
import { hostNames } from "./support/database.ts"
import { open } from "./support/fixture.ts"

test("four processes with eight workers each lose no transfer", async () => {
  const { retries } = await contend(inject("databaseUrl"), { seed: 1, transfers: 200 })
  expect(retries).toBeGreaterThan(0)
})

describe.each(hostNames)("a batch locks its rows in the order of the key [%s]", (host) => {
  // Both the table and the batch list the rows backwards, so no plan gives the right order by chance.
  const ddl = `insert into tag select id, 'old' from generate_series(19, 11, -1) id;
    alter table tag drop constraint tag_pkey cascade; create unique index on tag (id desc)`
  const keys = [19, 18, 17, 16, 15, 14, 13, 12, 11]

  test.each([
    ["update", (uow, tags) => uow.updateMany(tags, { label: "new" })],
    ["remove", (uow, tags) => uow.removeMany(tags)]
  ])("%s", async (_, change) => {
    const { orm, database, rival } = await open({ host }, { ddl })
    const other = await rival("select from tag where id = 15 for update")
    const unit = orm.unit(async (uow) => change(uow, await uow.getMany(Tag, keys)))
    await database.waiting()
    const free = await database.rows("select id from tag where id > 10 order by id for update skip locked")
    await other.query("rollback")
    await unit
    expect(free.map(({ id }) => id)).toEqual([16, 17, 18, 19])
  })
})
