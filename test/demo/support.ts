import { spawn } from "node:child_process"
import { randomBytes } from "node:crypto"
import { once } from "node:events"
import { mkdtempSync, readdirSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import pg from "pg"
import { inject, onTestFinished } from "vitest"

const root = fileURLToPath(new URL("../..", import.meta.url))

/** Runs one of the demo's entry points in a process of its own, with only the settings given. */
export function launch(entry: "tour" | "serve", settings: Record<string, string> = {}, args: string[] = []) {
  const { DATABASE_URL, BOOKSHOP_HOST, PORT, ...env } = process.env
  const child = spawn(process.execPath, ["--import", "tsx", `apps/demo/src/${entry}.ts`, ...args], {
    cwd: root,
    env: { ...env, ...settings }
  })
  onTestFinished(() => void child.kill("SIGKILL"))
  let output = ""
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      output += text
    })
  }
  return { child, output: () => output, exitCode: once(child, "close").then(([code]) => code) }
}

/** A temporary folder for one process, which can then tell what the demo has left in it. */
export function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), "rowbound-demo-"))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return {
    settings: { TMPDIR: folder },
    shops: () => readdirSync(folder).filter((name) => name.startsWith("bookshop_"))
  }
}

/** A database for one test, which can then tell what the demo has left in it. */
export async function emptyDatabase() {
  const name = `demo_${randomBytes(6).toString("hex")}`
  const url = new URL(inject("databaseUrl"))
  const admin = new pg.Client(url.href)
  await admin.connect()
  await admin.query(`create database ${name}`)
  url.pathname = name
  const client = new pg.Client(url.href)
  await client.connect()
  onTestFinished(async () => {
    await client.end()
    await admin.query(`drop database ${name} with (force)`)
    await admin.end()
  })
  const column = async (text: string) => (await client.query(text)).rows.map((row) => Object.values(row)[0])
  const schemas = () =>
    column("select nspname from pg_namespace where nspname !~ '^(pg_|information_schema)' order by 1")
  return { url: url.href, client, column, schemas }
}
