const columns = `name text not null, note text not null, price numeric(10, 2) not null, active boolean not null,
  created_at timestamptz not null, version integer not null default 1`

export const schema = `
  create table parent (id serial primary key, rank integer not null, ${columns});
  create table item (id serial primary key, parent_id integer not null, ${columns});
  create index on item (parent_id)`

const values = `'Name ' || n, 'A note of some thirty letters ' || n, n % 10000 / 100.0, n % 2 = 0,
  timestamptz '2024-01-01Z' + n * interval '1.001 seconds'`

/** Ten items for each parent. */
export const seed = (items: number): string => `
  truncate parent, item restart identity;
  insert into parent (rank, name, note, price, active, created_at) select n, ${values} from generate_series(1, ${Math.ceil(items / 10)}) n;
  insert into item (parent_id, name, note, price, active, created_at) select (n + 9) / 10, ${values} from generate_series(1, ${items}) n`

export const checksum = "select count(*) || ' ' || md5(string_agg(item::text, '' order by id)) as sum from item"

export interface NewItem {
  readonly parentId: number
  readonly name: string
  readonly note: string
  readonly price: string
  readonly active: boolean
  readonly createdAt: Date
}

export const newItems = (count: number): NewItem[] =>
  Array.from({ length: count }, (_, n) => ({
    parentId: 1 + (n % 100),
    name: `New ${n}`,
    note: `A note of some thirty letters ${n}`,
    price: (n / 100).toFixed(2),
    active: n % 2 === 0,
    createdAt: new Date(1_700_000_000_000 + n * 1_001)
  }))

/** The change that every contender makes to a row. */
export const changeOf = ({ id, version }: { id: number; version: number }) => ({
  name: `Changed ${id} ${version}`,
  price: "9.99"
})

/** One line for a row, whichever way a contender spells its columns. */
export function lineOf(row, prefix = ""): string {
  const get = (name: string, other = name) => row[prefix + name] ?? row[prefix + other]
  const owner = get("parentId", "parent_id") ?? get("rank") ?? row.parent.id
  return [
    get("id"),
    owner,
    get("name"),
    get("note"),
    get("price"),
    get("active"),
    +get("createdAt", "created_at"),
    get("version")
  ].join("|")
}

export const columnNames = ["id", "name", "note", "price", "active", "created_at", "version"]

export const treeLines = (parents): string[] =>
  parents.flatMap((parent) => [...parent.items].map((item) => `${lineOf(parent)} ${lineOf(item)}`))

export const joinLines = (rows): string[] => rows.map((row) => `${lineOf(row, "p_")} ${lineOf(row)}`)
