// Everything comes through require(), so the host is its CommonJS build where it has one. Prints the tag of each failure.
const { Schema } = require("effect")
const { Entity } = require("rowbound")

const [host, url] = process.argv.slice(2)
const client = require("postgres")(url, { onnotice() {} })
const connect = {
  drizzle: () => require("drizzle-orm/postgres-js").drizzle(client),
  kysely() {
    const dialect = new (require("kysely-postgres-js").PostgresJSDialect)({ postgres: client })
    return new (require("kysely").Kysely)({ dialect })
  }
}
const orm = require(`rowbound/${host}`).rowbound(connect[host]())

const fields = { id: Schema.Int, parent: Schema.NullOr(Schema.Int), n: Schema.NullOr(Schema.Int) }
class Item extends Entity("item", { fields, key: "id" }) {}

async function main() {
  await client.unsafe(`drop table if exists item;
    create table item (id int primary key, parent int references item, n int not null check (n > 0))`)
  const add = (values) => (uow) => uow.add(Item, { id: 2, parent: null, n: 1, ...values })
  const raise = (code) => (uow) => uow.sql(`do $$ begin raise sqlstate '${code}'; end $$`).execute()
  const bodies = [
    ...[{ id: 1 }, { id: 1 }, { parent: 9 }, { n: null }, { n: 0 }].map(add),
    ...["40P01", "40001", "55P03", "25P02", "22012"].map(raise)
  ]
  for (const body of bodies)
    console.log(
      await orm.unit(body).then(
        () => "stored",
        (error) => error._tag
      )
    )
  await client.end()
}

main()
