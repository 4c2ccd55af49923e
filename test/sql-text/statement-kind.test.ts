import { expect, test } from "vitest"
import { inspectSql } from "../../packages/core/src/dialects/postgres/statement-kind.ts"

const cases = {
  writes: {
    yes: [
      "insert into t values (1)",
      "call p()",
      "explain analyze select 1",
      "select * into copy from t",
      "with gone as (delete from t returning *) select * from gone",
      "with a as materialized (select 1) update t set x = 1",
      "select 1; drop table t"
    ],
    no: [
      "/* delete */ SELECT 'insert into' from t;",
      "(select 1) union (select 2)",
      "with a as (select * from t for update) select * from a for no key update",
      "with a as (select 1) select t.update, 1 as into from t",
      "values (1)",
      "table t",
      "show timezone"
    ]
  },
  callsUnknown: {
    yes: ["select nextval('s')", 'select "Count"(1)', "select app.lower(a)", "select * from f(1) as (a int)"],
    no: [
      "select count(*) filter (where a in (1)) over (order by b), pg_catalog.lower(c)::varchar(3) from t",
      "with c (a) as not materialized (select 'f()') select * from unnest($1) as u(a) where exists (select 1)",
      'insert into "s"."t" ("a") values ($1) on conflict (a) do nothing'
    ]
  },
  mayRepeatNames: {
    yes: [
      "select * from a join b on a.id = b.id",
      "select * from a, b",
      "select * from (select 1 as a, 2 as a) s",
      "with c as (select 1 a, 2 a) select * from c",
      "select *, 1 as n from a",
      "select a.id, b.id from a, b",
      'select author_id, x as "authorId" from a',
      "select count(a), count(b) from t",
      "select 1, 2",
      "select not a, not b from t",
      "select cast(a as text), a from t",
      "select (t.pair).* from t",
      "select (t.*) from a, t",
      `select 1 as ${"a".repeat(63)}x, 2 as ${"a".repeat(63)}y`,
      "update a set x = 1 from b returning *",
      "fetch all from c"
    ],
    no: [
      'select * from "s"."book" as "b" where id in (select 1 from a, b) order by a, b',
      'select "b".* from b join a on (a.id = b.id)',
      "select distinct on (a, b) a, t.b::text, count(*), sum(x) total, 1 + 1 as two from t",
      "select a is distinct from b as differs, c from t",
      "select 1 + 1",
      "with c as (select a, a from t) select x, y from c",
      "insert into a select * from b, c returning *",
      "delete from a"
    ]
  },
  starOverJoin: {
    yes: [
      "update a set x = 1 from b returning *",
      "delete from a using b returning a.*, b.id",
      "with c as (select 1) update a set x = 1 returning old.*, new.*",
      "insert into a values (1) returning id, x as id",
      "delete from a returning *, id"
    ],
    no: [
      "select * from a, b",
      "delete from a returning *",
      "update a set x = (select 1 from b), y = p is distinct from q returning *",
      "update a set x = 1 from b returning a.*",
      "insert into a select * from b returning *, xmax = 0 as inserted"
    ]
  }
}

for (const [field, { yes, no }] of Object.entries(cases)) {
  test.each(yes)(`${field}: %s`, (text) => expect(inspectSql(text)).toHaveProperty(field, true))
  test.each(no)(`not ${field}: %s`, (text) => expect(inspectSql(text)).toHaveProperty(field, false))
}

test("the command is the first keyword", () => {
  const texts = ["-- note\n (select 1)", "With a as (select 1) delete from t", ""]
  expect(texts.map((text) => inspectSql(text).command)).toEqual(["SELECT", "WITH", ""])
})
