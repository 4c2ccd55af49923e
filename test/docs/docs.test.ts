import { execFile } from "node:child_process"
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { promisify } from "node:util"
import { afterAll, beforeAll, expect, test } from "vitest"
import { drivers } from "../support/drivers.ts"
import { library } from "../support/library.ts"
import { captureLogs } from "../support/logs.ts"
import { connect } from "./context.ts"
import { moduleOf, pages, root } from "./examples.ts"

const generated = join(import.meta.dirname, "generated")
const all = pages().map((page, index) => ({
  ...page,
  file: join(generated, `${index}-${page.name.replace(/\W/g, "-")}`, "page.ts")
}))

const tables = (schema: string) => `${library};
  create table outbox (id serial primary key, topic text not null, payload jsonb not null);
  create table customer (id int primary key, home_city text, home_zip text, bill_city text, bill_zip text);
  create table project (id serial primary key, org_id int not null, slug text not null, unique (org_id, slug));
  create table note (id serial primary key, text text not null, deleted_at timestamptz);
  create table post (id serial primary key, title text not null, created_at timestamptz not null, updated_at timestamptz not null);
  create table animal (id serial primary key, kind text not null, name text not null, lives int);
  create table dog (id int primary key references animal, breed text not null);
  create function books_in_stock(minimum int) returns setof book language sql as 'select * from book where stock >= minimum';
  create procedure overview(writer int, out total bigint, out titles refcursor) language plpgsql as $$
    begin total := (select count(*) from book); open titles for select title from book where author_id = writer; end $$;
  do $$ begin create role rowbound_author; exception when duplicate_object or unique_violation then end $$;
  grant usage on schema ${schema} to rowbound_author; grant all on book to rowbound_author;
  alter table book enable row level security; create policy own on book using (author_id = current_setting('app.author')::int)`

beforeAll(() => {
  for (const page of all) {
    mkdirSync(join(dirname(page.file), "queries"), { recursive: true })
    writeFileSync(page.file, moduleOf(page))
    writeFileSync(join(dirname(page.file), "queries/page.sql"), page.queryFiles.join("\n"))
  }
  // The shared model is a test file, whose helpers have no annotations.
  const config = { extends: join(root, "tsconfig.json"), compilerOptions: { noImplicitAny: false }, include: ["."] }
  writeFileSync(join(generated, "tsconfig.json"), JSON.stringify(config))
})

afterAll(() => rmSync(generated, { recursive: true }))

test("every example compiles", { timeout: 180_000 }, async () => {
  const tsc = promisify(execFile)(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), "-p", generated])
  expect((await tsc.catch((error) => ({ stdout: error.stdout || error.message }))).stdout).toBe("")
})

test.each(all)("the examples of $name run, and give what they say", async ({ file, examples }) => {
  const { client, exec, schema } = await drivers.pg()
  await exec(tables(schema))
  captureLogs()
  let checked = 0
  const { default: run } = await import(file)
  await run(connect(client), (actual, expected) => {
    checked++
    expect(actual).toEqual(expected)
  })
  expect(checked).toBe(examples.join().split("// =>").length - 1)
})

test("every link between pages leads to a page and a heading", () => {
  const files = [
    "README.md",
    "CHANGELOG.md",
    ...readdirSync(join(root, "docs"))
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`)
  ]
  const anchorsOf = (path: string) =>
    [...readFileSync(path, "utf8").matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-")
    )
  const broken = files.flatMap((file) =>
    [...readFileSync(join(root, file), "utf8").matchAll(/\]\((?!https?:)([^)#]+)(?:#([^)]+))?\)/g)].flatMap(
      ([link, target, anchor]) => {
        const path = join(root, dirname(file), target)
        return existsSync(path) && (anchor === undefined || anchorsOf(path).includes(anchor))
          ? []
          : [`${file}: ${link}`]
      }
    )
  )
  expect(broken).toEqual([])
})
