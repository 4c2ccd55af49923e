import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { afterAll, beforeAll, expect, it } from "vitest"
import { copyCheckout } from "../../scripts/checkout.ts"
import { createProject, hosts, output, packagesFor } from "./projects.ts"
import { expectQuickstartToRun } from "./quickstart.ts"

const folder = mkdtempSync(join(tmpdir(), "rowbound-git-"))
const repository = join(folder, "repository")

beforeAll(async () => {
  copyCheckout(repository)
  const git = (...args: ReadonlyArray<string>) =>
    output(repository, "git", "-c", "user.name=Test", "-c", "user.email=test@example.com", ...args)
  await git("init")
  await git("add", ".")
  await git("commit", "--no-gpg-sign", "--message", "Snapshot")
})

afterAll(() => rmSync(folder, { recursive: true, force: true }))

it.each(hosts)("installs from a git URL, and runs the README's example for %s", async (host) => {
  const project = join(folder, host)
  await createProject(project, [`git+${pathToFileURL(repository)}`, ...packagesFor(host)])
  await expectQuickstartToRun(project, host)
  expect(await output(project, "npx", "--no", "--", "rowbound", "--help")).toContain("Usage: rowbound generate")
})
