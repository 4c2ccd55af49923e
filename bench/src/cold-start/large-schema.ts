export const tableNumbers = Array.from({ length: 370 }, (_, n) => n)

/** The two tables that a table refers to. Those that come first are referred to most, as users and accounts are. */
export const targetsOf = (n: number): { owner: number; category: number } => ({ owner: n >> 1, category: n % 10 })

/** Every tenth table also has a many-to-many relation, through a link table that is no entity. */
export const isLinked = (n: number): boolean => n % 10 === 9

const linkTable = (n: number): string => `
  create table link${n} (source_id integer references t${n}, target_id integer references t${n - 1},
    primary key (source_id, target_id))`

const table = (n: number): string => `
  create table t${n} (id serial primary key, owner_id integer references t${targetsOf(n).owner},
    category_id integer references t${targetsOf(n).category}, code varchar(40) not null unique, name text not null,
    note text, price numeric(10, 2) not null check (price >= 0), active boolean not null default true,
    created_at timestamptz not null default now(), version integer not null default 1, unique (owner_id, name));
  create index on t${n} (category_id)`

/** One statement for each table, because a single transaction would run out of locks. */
export const largeSchema = [...tableNumbers.map(table), ...tableNumbers.filter(isLinked).map(linkTable)]
