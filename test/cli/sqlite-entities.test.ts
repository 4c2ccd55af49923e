import { Pg } from "rowbound"
import { describe, expect, it } from "vitest"
import { generated } from "./sqlite-support.ts"
import { hostNames } from "./support.ts"

/** The declared type, its Schema, a stored value, and what is read. */
const columns = [
  ["integer", "Schema.Int", "9007199254740991", 9007199254740991],
  ["tinyint(1)", "Schema.Int", "2", 2],
  ["bigint", "Schema.BigInt", "9223372036854775807", 9223372036854775807n],
  ["unsigned big int", "Schema.BigInt", "-9007199254740993", -9007199254740993n],
  ["real", "Schema.Number", "0.1 + 0.2", 0.1 + 0.2],
  ["double precision", "Schema.Number", "9e999", Number.POSITIVE_INFINITY],
  ["decimal(10, 2)", "Schema.String", "'1.10'", "1.10"],
  ["numeric", "Schema.String", "9007199254740993", "9007199254740993"],
  ["numeric", "Schema.String", "0.1 + 0.2", "0.30000000000000004"],
  ["boolean", "Schema.Boolean", "true", true],
  ["text", "Schema.String", "'007'", "007"],
  ["varchar(3)", "Schema.String", "'longer é😀'", "longer é😀"],
  ["uuid", "Schema.String", "'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'", "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11"],
  ["blob", "Schema.Uint8Array", "x'00ff'", new Uint8Array([0, 255])],
  ["json", "Pg.Json", `'{"a":[1,null]}'`, { a: [1, null] }],
  ["json", "Pg.Json", "'null'", Pg.jsonNull],
  ["date", "Schema.String", "'2024-05-06'", "2024-05-06"],
  ["time", "Schema.String", "'07:08'", "07:08"],
  ["datetime", "Schema.String", "'2024-05-06 07:08:09.123456'", "2024-05-06 07:08:09.123456"],
  ["datetime", "Schema.String", "'2024-05-06T07:08:09+02:00'", "2024-05-06T07:08:09+02:00"],
  ["datetime", "Schema.String", "1714979289123", "1714979289123"],
  ["timestamp", "Schema.String", "2460436.75", "2460436.75"],
  ["", "Schema.Unknown", "'12'", "12"],
  ["", "Schema.Unknown", "12", 12],
  ["", "Schema.Unknown", "9007199254740993", 9007199254740993n],
  ["", "Schema.Unknown", "x'01'", new Uint8Array([1])],
  ["any", "Schema.Unknown", "1.5", 1.5]
] as const

const samples = `create table samples (id integer primary key, ${columns.map(([type], n) => `c${n} ${type}`)});
  insert into samples values (1, ${columns.map(([, , stored]) => stored)});
  insert into samples (id) values (2)`

const library = `
  create table Authors (Id integer primary key autoincrement, "Full Name" text not null, boss_id references authors);
  create table profiles (author_id integer primary key references AUTHORS (ID), bio text default 'none');
  create table books (
    id integer primary key, author_id bigint not null references authors, title text not null,
    shout text generated always as (upper(title)), lock_version int not null default 0);
  create table tags (org int, code text collate nocase, primary key (org, code)) without rowid;
  create table book_tags (
    book_id references books, org int, code text, primary key (book_id, org, code),
    foreign key (code, org) references tags (code, org));
  create table settings (name text not null unique, value any, version integer not null default 1) strict`

describe.each(hostNames)("entities from a SQLite file [%s]", (host) => {
  it("read each value as it is stored, and write the same again", async () => {
    const { source, stderr, exported, orm, handle } = await generated(host, samples)
    expect([...source.matchAll(/ c\d+: (?:Schema.NullOr\()?([\w.]+)/g)].map(([, it]) => it)).toEqual(
      columns.map(([, schema]) => schema)
    )
    expect(stderr).toMatch(/^Times are strings[^\n]*\n$/)
    const { Sample } = exported
    const [full, empty] = await orm.unit((uow) => uow.find(Sample, { orderBy: { id: "asc" } }))
    expect(Object.values(full)).toEqual([1, ...columns.map(([, , , value]) => value)])
    expect(Object.values(empty)).toEqual([2, ...columns.map(() => null)])

    await orm.unit(async (uow) => {
      await uow.insert(Sample, { ...full, id: 3 })
      await uow.insert(Sample, { ...empty, id: 4 })
    })
    await orm.unit(async (uow) => uow.update(await uow.get(Sample, 4), { ...full, id: 4 }))
    const stored = (id: number) =>
      handle.prepare(`select ${columns.map((_, n) => `quote(c${n})`)} from samples where id = ${id}`).all()
    expect([stored(3), stored(4)]).toEqual([stored(1), stored(1)])
  })

  it("fail on a value that the declared type does not describe", async () => {
    const { exported, orm, handle } = await generated(host, samples)
    const strays = { c0: "9007199254740993", c1: "1.5", c6: "'n/a'", c9: "'t'", c10: "x'00'", c13: "'a'", c14: "'{'" }
    for (const [column, value] of Object.entries(strays)) {
      handle.exec(`replace into samples (id, ${column}) values (2, ${value})`)
      await expect(
        orm.unit((uow) => uow.get(exported.Sample, 2)),
        column
      ).rejects.toThrow(column)
    }
  })

  it("follow a foreign key whose type is not its target's", async () => {
    const { exported, orm } = await generated(
      host,
      `create table teams (id integer primary key); create table codes (id text primary key);
      create table players (id integer primary key, team_id text references teams, code_id integer references codes);
      insert into teams values (7); insert into codes values ('8'); insert into players values (1, 7, 8)`
    )
    const read = await orm.unit(async (uow) =>
      uow.expand(await uow.get(exported.Player, 1), { team: { players: true }, code: { players: true } })
    )
    expect(read).toMatchObject({
      team: { id: 7, players: [{ teamId: "7" }] },
      code: { id: "8", players: [{ codeId: 8 }] }
    })
  })

  it("have keys, generated fields, versions and relations", async () => {
    const { source, stderr, exported, orm } = await generated(host, library)
    expect(stderr.match(/^\S+ \S+ \S+ of \S+/gm)).toEqual([
      'Guessed that "lock_version" of "books"',
      'Guessed that "version" of "settings"'
    ])
    expect(source).toContain("bossId: Schema.NullOr(Schema.Int)")
    expect(source).toContain('generated: ["id", "shout"]')
    expect([...source.matchAll(/return (.*)/g)].map(([, call]) => call)).toEqual([
      'belongsTo(this, Author, "bossId")',
      'hasMany(this, Author, "bossId")',
      'hasMany(this, Book, "authorId")',
      'hasOne(this, Profile, "authorId")',
      'belongsTo(this, Book, "bookId")',
      'belongsTo(this, Tag, ["org", "code"])',
      'belongsTo(this, Author, "authorId")',
      'manyToMany(this, Tag, { through: BookTag, from: "bookId", to: ["org", "code"] })',
      'belongsTo(this, Author, "authorId")',
      'manyToMany(this, Book, { through: BookTag, from: ["org", "code"], to: "bookId" })'
    ])

    const { Author, Book, BookTag, Profile, Setting, Tag } = exported
    await orm.unit(async (uow) => {
      const boss = await uow.insert(Author, { fullName: "Ann", bossId: null })
      const author = await uow.insert(Author, { fullName: "Bo", bossId: boss.id })
      const book = await uow.insert(Book, { authorId: author.id, title: "Emma" })
      await uow.insert(Profile, { authorId: author.id })
      await uow.insert(Tag, { org: 1, code: "Old" })
      await uow.insert(BookTag, { bookId: book.id, org: 1, code: "Old" })
      await uow.insert(Setting, { name: "pin", value: "007" })
    })
    await orm.unit(async (uow) => uow.update(await uow.get(Book, 1), { title: "Emma II" }))
    const read = await orm.unit(async (uow) => [
      await uow.expand(await uow.get(Book, 1), { author: { boss: true, profile: true }, tags: true }),
      await uow.get(Setting, "pin")
    ])
    expect(read).toMatchObject([
      { shout: "EMMA II", author: { boss: { fullName: "Ann" }, profile: { bio: "none" } }, tags: [{ code: "Old" }] },
      { value: "007", version: 1 }
    ])
    expect(read[0].lockVersion).toBeGreaterThan(0)
  })
})
