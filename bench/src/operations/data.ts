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

/** One line for a row, whichever way a contender spells its columns. */
export function lineOf(row: object, prefix = ""): string {
  const get = (name: string): unknown => Reflect.get(row, prefix + name)
  const owner = get("parentId") ?? get("parent_id") ?? get("rank") ?? (get("parent") as Versioned).id
  const createdAt = Number(get("createdAt") ?? get("created_at"))
  return [get("id"), owner, get("name"), get("note"), get("price"), get("active"), createdAt, get("version")].join("|")
}

export const treeLines = (parents: ReadonlyArray<{ readonly items: Iterable<object> }>): string[] =>
  parents.flatMap((parent) => [...parent.items].map((item) => `${lineOf(parent)} ${lineOf(item)}`))

export const joinLines = (rows: ReadonlyArray<object>): string[] =>
  rows.map((row) => `${lineOf(row, "p_")} ${lineOf(row)}`)

/** Batches stay under the protocol's limit of 65,535 parameters. */
export async function inChunks<Row>(
  rows: ReadonlyArray<Row>,
  insert: (chunk: Row[]) => PromiseLike<Array<{ id: number }>>
): Promise<number[]> {
  const keys = []
  for (let at = 0; at < rows.length; at += 5_000) keys.push(await insert(rows.slice(at, at + 5_000)))
  return keys.flat().map(({ id }) => id)
}
