// The tests of the shared suite that do not apply to SQLite. An entry with no `tests` stands for its whole suite.

const noRoutines = "SQLite has no stored functions or procedures."
const noRoles = "SQLite has no roles, grants or row-level security."
const noSettings = "SQLite has no settings that last for one transaction."
const noRowLocks = "SQLite has no row locks."
const noRules = "SQLite has no rules."
const noXmin = "SQLite has no system column such as xmin."
const ownTypes = "These are PostgreSQL's own types."

const cannotJoin = {
  host: "drizzle",
  driver: /^(better|bun:)/,
  because:
    "Drizzle's transaction on better-sqlite3 and bun:sqlite ends before any promise does, so no unit can join it."
}

const batchInto = (type: string, index: number) =>
  `a batch into ${type} is refused rather than cut or rounded (${index})`

export const skipped = [
  {
    suite: "a value that the database computes",
    tests: ["is never cut to fit its column"],
    because: "SQLite does not limit the length of text."
  },
  {
    suite: "parameters",
    tests: [
      "each arrives as it was given, whatever type the server infers",
      "a migration that changes a column's type changes how its parameter is read"
    ],
    because: "SQLite infers no type for a parameter."
  },
  {
    suite: "parameters",
    tests: ["they arrive in CALL, EXPLAIN, CREATE TABLE AS and a unit's setup"],
    because: "SQLite has no procedures. The other statements have a test of their own."
  },
  {
    suite: "results",
    tests: ["text", "int4", "bool"].map((type) => `a NULL inside ${type}[] is never read as a value`),
    because: "SQLite has no arrays."
  },
  {
    suite: "a failure on the host's own db",
    host: "drizzle",
    because: "On SQLite, the `db` that Drizzle's `query` callback gets only builds queries."
  },
  {
    suite: "fromTable",
    tests: ["a column whose codec only Drizzle can apply is refused by name"],
    because: "Drizzle has codecs only for PostgreSQL's types."
  },
  {
    suite: "fromTable",
    tests: ["takes `xmin` as the version, although the table does not declare it"],
    because: noXmin
  },
  {
    suite: "flush order",
    tests: ["a tree whose keys only a trigger can give is inserted level by level"],
    because: "SQLite's triggers cannot change a row before it is stored."
  },
  {
    suite: "flush order",
    tests: ["two rows swap values that are not null unique deferrable"],
    because: "SQLite cannot defer a unique constraint."
  },
  {
    suite: "handwritten SQL",
    tests: ["only real parameters are bound"],
    because: "The quoting is PostgreSQL's. SQLite's has a test of its own."
  },
  { suite: "functions and procedures", because: noRoutines },
  { suite: "a function's single values", because: noRoutines },
  {
    suite: "a row that changes by another route",
    tests: ["a write through a streamed function reaches the tracked entity and the cache"],
    because: noRoutines
  },
  {
    suite: "a row that changes by another route",
    tests: ["a write through its partition reaches the tracked entity and the cache"],
    because: "SQLite has no partitions."
  },
  { suite: "a table with inheriting children", because: "SQLite's tables cannot inherit." },
  {
    suite: "Kysely's setup",
    tests: ["where the plugin has renamed keys for good, the error gives the cause and the remedy"],
    because: "SQLite gives JSON as text, whose keys CamelCasePlugin leaves alone."
  },
  {
    suite: "a commit of one statement",
    tests: [
      "timestamptz not null default now()",
      "uuid not null default gen_random_uuid()",
      "text not null default 'it''s new'",
      "text not null default md5('a')",
      "numeric(5, 2) not null default 0",
      "jsonb not null default '{}'",
      "bool not null default false",
      "int8 generated always as identity"
    ].map((column) => `is used for the default of ${column}`),
    because: "SQLite has no round trips to save, so every write has a transaction."
  },
  {
    suite: "a commit of one statement",
    tests: [
      "int8 generated always as identity (start 9007199254740993)",
      "int generated always as identity (minvalue -9)",
      "char(3) not null",
      "numeric(5, 2) not null default 0.999",
      "timestamptz not null"
    ].map((column) => `nothing is stored if a column of ${column} gives back what its field refuses`),
    because: "SQLite has no identity columns, and its types do not pad, round or respell these values."
  },
  {
    suite: "a commit of one statement that must wait",
    tests: ["for a lock moves into a transaction, so that the unit can still be stopped"],
    because: noRowLocks
  },
  {
    suite: "after a migration by another process",
    tests: [
      "a type that the old statement does not fit is no failure either",
      "nor is a label that an index's condition knew by another name"
    ],
    because: "SQLite has no enums, and its statements name no types."
  },
  { suite: "a read after a change of type", because: "SQLite's drivers parse no value by its column's type." },
  {
    suite: "a default in a batch of mixed rows",
    because: "SQLite has no settings, domains or sequences to change one."
  },
  {
    suite: "a skipped row that only other tables explain",
    because: "SQLite has no inheritance, owners or views that write through."
  },
  { suite: "a view whose rows cannot be locked", because: noRowLocks },
  { suite: "a foreign key that the server converts", because: ownTypes },
  { suite: "a migration during a transaction", because: "SQLite has only one write transaction at a time." },
  {
    suite: "new rows",
    tests: ["serial", "int generated always as identity"].map(
      (key) => `with ${key} keys may form a deferred cycle across tables`
    ),
    because: "SQLite cannot draw a generated key before its row is inserted."
  },
  { suite: "least privilege", because: noRoles },
  {
    suite: "the result cache",
    tests: ["is not shared across parameters or per-transaction settings"],
    because: noSettings
  },
  {
    suite: "round trips",
    tests: ["a select that can write through a view, a policy, a field, a keyword or an operator is rolled back"],
    because: "On SQLite, a select cannot write."
  },
  { suite: "round trips", tests: ["so does one that locks"], because: noRowLocks },
  {
    suite: "round trips",
    tests: ["what else is sent through a query's db is part of the unit"],
    host: "drizzle",
    because: "On SQLite, the db that Drizzle gives to a query only builds statements."
  },
  {
    suite: "round trips",
    tests: ["a hook, a setting, a mode or a second statement needs a transaction"],
    because: "On SQLite, every write has a transaction."
  },
  {
    suite: "values that the server would round",
    tests: ["text is refused when its column would alter it", "rows with a composite type are written in one batch"],
    because: ownTypes
  },
  { suite: "a scope", tests: ["limits a read that locks"], because: noRowLocks },
  {
    suite: "an error from a server that answered",
    tests: ["is no unknown commit"],
    because: "SQLite has no connection that could be lost during a commit."
  },
  { suite: "an error in another language", because: "SQLite does not translate its errors." },
  { suite: "values under other settings", because: "No setting changes how SQLite spells a value." },
  { suite: "the settings of a pool's connections", because: "SQLite has no date styles or isolation levels to set." },
  {
    suite: "a trigger on another table",
    tests: ["that is deferred shows after commit()"],
    because: "SQLite has no deferred triggers."
  },
  { suite: "a copy from a joined transaction that was rolled back", ...cannotJoin },
  { suite: "transactions", tests: ["a unit joins the user's transaction, which decides"], ...cannotJoin },
  {
    suite: "targets",
    tests: ["nor does one in RETURNING, which dooms the transaction"],
    because: "On SQLite, RETURNING gives only the columns of the table that is written."
  },
  { suite: "tenants by search path", because: "SQLite has no search path." },
  {
    suite: "transactions",
    tests: ["settings and set-up cover every read of every transaction, as row-level security needs"],
    because: noRoles
  },
  { suite: "locks", because: noRowLocks },
  { suite: "two connections", because: "SQLite has no row locks, and only one write transaction at a time." },
  {
    suite: "triggers and rules",
    tests: [
      "a delete that a rule turns into hiding the row succeeds, but not from a stale copy",
      "an insert that a rule sends to a child table gives the stored rows"
    ],
    because: noRules
  },
  { suite: "a view that writes for itself", tests: ["through a rule loses no update"], because: noRules },
  {
    suite: "where the mapped table shows no foreign key",
    tests: [
      "writes are ordered by the one on a partition",
      "writes are ordered by the one on the whole of a partition"
    ],
    because: "SQLite has no partitions."
  },
  { suite: "arguments are read when an operation is called", tests: ["from a unit's settings"], because: noSettings },
  { suite: "every value type", because: ownTypes },
  {
    suite: "values",
    tests: [
      ...["America/New_York", "Europe/Berlin", "Asia/Tokyo"].map(
        (zone) => `timestamps and days hold under TZ=${zone}, and agree with the host`
      ),
      "numeric keeps every digit, alone and in an array, and a number field takes only what it can hold",
      "a value that an untracked target would get altered fails with the remedy",
      batchInto("code", 2),
      batchInto("varchar(2)[]", 3),
      batchInto("timestamp", 10),
      batchInto("date", 11),
      batchInto("uuid", 12),
      batchInto("int[][]", 16)
    ],
    because: ownTypes
  },
  {
    suite: "values",
    tests: [
      batchInto("varchar(2)", 0),
      batchInto("varchar(2)", 1),
      batchInto("numeric(5,2)", 4),
      batchInto("numeric(5,2)", 5),
      batchInto("int2", 6),
      batchInto("float4", 8),
      batchInto("timestamptz(0)", 9)
    ],
    because: "SQLite does not cut or round a value to a declared length or precision."
  },
  {
    suite: "keys",
    tests: ["uuid", "timestamptz", "interval"].map(
      (type) => `spellings of a ${type} key that the database holds equal are one object`
    ),
    because: ownTypes
  },
  { suite: "a version that is xmin", because: noXmin },
  {
    suite: "a version",
    tests: ["that is xmin does not hide your own SQL, although it stays the same in a transaction"],
    because: noXmin
  }
]
