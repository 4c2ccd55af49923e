import type { Database } from "../database.ts"
import type { Fixture } from "./fixture.ts"

const columns = `name text not null, note text not null, price numeric(10, 2) not null, active boolean not null,
  created_at timestamptz not null, version integer not null default 1`

export const schema = `
  create table parent (id serial primary key, rank integer not null, ${columns});
  create table item (id serial primary key, parent_id integer not null, ${columns});
  create index on item (parent_id)`

const values = `'Name ' || n, 'A note of some thirty letters ' || n, n % 10000 / 100.0, n % 2 = 0,
  timestamptz '2024-01-01Z' + n * interval '1.001 seconds'`

/** Fills `item` anew, and keeps its statistics. */
async function seedItems(database: Database, items: number): Promise<void> {
  await database.exec("truncate item restart identity")
  // It recycles the WAL. After the insert, it would make the sample log each page that it touches in full.
  await database.exec("checkpoint")
  await database.exec(`insert into item (parent_id, name, note, price, active, created_at)
    select (n + 9) / 10, ${values} from generate_series(1, ${items}) n`)
  await database.exec("vacuum item")
}

async function seed(database: Database, items: number): Promise<void> {
  await database.exec(`truncate parent restart identity;
    insert into parent (rank, name, note, price, active, created_at)
    select n, ${values} from generate_series(1, ${Math.ceil(items / 10)}) n`)
  await seedItems(database, items)
  await database.exec("vacuum analyze parent, item")
}

export const postgresFixture = (database: Database): Fixture => ({
  seed: (items) => seed(database, items),
  seedItems: (items) => seedItems(database, items),
  checksum: () => database.value("select count(*) || ' ' || sum(hash_record_extended(item, 0)) from item")
})
