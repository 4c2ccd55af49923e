import type { Database } from "../database.ts"
import type { Fixture } from "../operations/fixture.ts"

/** A price is text and a time is in milliseconds, because every contender can store those alike. */
const columns = `name text not null, note text not null, price text not null, active integer not null,
  created_at integer not null, version integer not null default 1`

export const schema = `
  create table parent (id integer primary key, rank integer not null, ${columns});
  create table item (id integer primary key, parent_id integer not null, ${columns});
  create index item_parent on item (parent_id)`

const refill = (table: string, column: string, value: string, count: number): string => `
  delete from ${table};
  with recursive series (n) as (select 1 union all select n + 1 from series limit ${count})
  insert into ${table} (${column}, name, note, price, active, created_at)
  select ${value}, 'Name ' || n, 'A note of some thirty letters ' || n, printf('%.2f', n % 10000 / 100.0), n % 2 = 0,
    1704067200000 + n * 1001 from series`

/** `quote` tells the kinds of value apart, such as 1, 1.0 and '1'. */
const line = ["id", "parent_id", "name", "note", "price", "active", "created_at", "version"]
  .map((name) => `quote(${name})`)
  .join(" || ',' || ")

export function sqliteFixture(database: Database): Fixture {
  async function seedItems(items: number): Promise<void> {
    await database.exec(refill("item", "parent_id", "(n + 9) / 10", items))
    // It recycles the WAL, so that no sample sets off a checkpoint.
    await database.exec("pragma wal_checkpoint(restart)")
  }
  return {
    seedItems,
    async seed(items) {
      await database.exec(refill("parent", "rank", "n", Math.ceil(items / 10)))
      await seedItems(items)
    },
    checksum: () => database.value(`select group_concat(${line}, ';' order by id) from item`)
  }
}
