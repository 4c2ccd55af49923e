/** The tables, and what the reference knows about their classes. The real classes are in entities.ts. */

/** Two pairs of an owner and its children. Each side has a version in one pair, and none in the other. */
export const types = {
  Folder: { name: "Folder", table: "folder", isVersioned: true, child: "Doc" },
  Doc: { name: "Doc", table: "doc", owner: "Folder", canBeOrphan: true },
  Board: { name: "Board", table: "board", child: "Card" },
  Card: { name: "Card", table: "card", isVersioned: true, owner: "Board" }
}

const createTable = (time: string, { table, owner, isVersioned }) => `create table ${table} (
  id int primary key, org_id int not null, title text not null, stock int not null, deleted_at ${time}
  ${owner ? `, owner_id int references ${types[owner].table}` : ""}
  ${isVersioned ? ", version int not null default 1" : ""})`

const createTables = (time: string) =>
  [...Object.values(types).map((type) => createTable(time, type)), "create table unrelated (id int)"].join("; ")

export const ddl = { postgres: createTables("timestamptz"), sqlite: createTables("text") }

/** There are few keys, so that a purged one is soon used again. */
export const keys = [1, 2, 3, 4, 5, 6]
export const titles = ["a", "b", "c"]

/** The same for every table. Only children have an `ownerId`. */
export const firstRows = [
  { id: 1, orgId: 1, ownerId: 1, isDeleted: false },
  { id: 2, orgId: 1, ownerId: 1, isDeleted: false },
  { id: 3, orgId: 1, ownerId: 2, isDeleted: true },
  { id: 4, orgId: 2, ownerId: 4, isDeleted: false }
]

export const columnsOf = (type) => (type.owner ? ["title", "stock", "ownerId"] : ["title", "stock"])
