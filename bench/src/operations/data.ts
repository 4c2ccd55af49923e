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

export interface Versioned {
  readonly id: number
  readonly version: number
}

/** The change that every contender makes to a row. */
export const changeOf = ({ id, version }: Versioned): Pick<NewItem, "name" | "price"> => ({
  name: `Changed ${id} ${version}`,
  price: "9.99"
})

/** The columns that both tables have, and the parent's own. */
export const parentColumns = ["id", "name", "note", "price", "active", "created_at", "version", "rank"] as const

/** One line for a row, whichever way a contender spells its columns, its booleans and its times. */
export function lineOf(row: object, prefix = ""): string {
  const get = (name: string): unknown => Reflect.get(row, prefix + name)
  const owner = get("parentId") ?? get("parent_id") ?? get("rank") ?? (get("parent") as Versioned).id
  const [active, createdAt] = [get("active"), get("createdAt") ?? get("created_at")].map(Number)
  return [get("id"), owner, get("name"), get("note"), get("price"), active, createdAt, get("version")].join("|")
}

export const treeLines = (parents: ReadonlyArray<{ readonly items: Iterable<object> }>): string[] =>
  parents.flatMap((parent) => [...parent.items].map((item) => `${lineOf(parent)} ${lineOf(item)}`))

export const joinLines = (rows: ReadonlyArray<object>): string[] =>
  rows.map((row) => `${lineOf(row, "p_")} ${lineOf(row)}`)

export const chunksOf = <Row>(rows: ReadonlyArray<Row>, size: number): Row[][] =>
  Array.from({ length: Math.ceil(rows.length / size) }, (_, n) => rows.slice(n * size, (n + 1) * size))

/** Batches of six columns stay under the limit on parameters: 65,535 on PostgreSQL, and 32,766 on SQLite. */
export async function inChunks<Row>(
  rows: ReadonlyArray<Row>,
  insert: (chunk: Row[]) => PromiseLike<Array<{ id: number }>>
): Promise<number[]> {
  const keys = []
  for (const chunk of chunksOf(rows, 5_000)) keys.push(await insert(chunk))
  return keys.flat().map(({ id }) => id)
}
