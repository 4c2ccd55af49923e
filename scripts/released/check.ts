// Checks that the API only extends the released one, and that the release's programs still compile and run.
// It trusts the reports in api/, which `npm run api:check` holds to the code.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { parseArgs } from "node:util"
import { root } from "../checkout.ts"
import { apiBreaks } from "./api-breaks.ts"
import { releasedCommit, releasedFile, whyReleaseIsAbsent } from "./commit.ts"
import type { Reports } from "./parse-reports.ts"
import { checkPrograms, type Outcome } from "./programs.ts"

const usage = `Usage: npm run test:released -- [--api | --suite]
  --api    Only compare the API reports.
  --suite  Also run the demo on PGlite, and the released test/suite.
           That asserts which statements are sent, so a failure there may be no break.`

const reportsFrom = (read: (path: string) => string): Reports => ({
  rowbound: read("api/rowbound.md"),
  "rowbound/kysely": read("api/kysely.md"),
  "rowbound/drizzle": read("api/drizzle.md")
})

function checkApi(): Outcome {
  const current = reportsFrom((path) => readFileSync(join(root, path), "utf8"))
  const breaks = apiBreaks(reportsFrom(releasedFile), current)
  return { name: "the API report only extends the released one", failure: breaks.join("\n") || undefined }
}

function report({ name, failure }: Outcome): void {
  console.log(failure === undefined ? `PASS ${name}` : `FAIL ${name}\n${failure}\n`)
  if (failure !== undefined) process.exitCode = 1
}

const { values } = parseArgs({
  options: { api: { type: "boolean" }, suite: { type: "boolean" }, help: { type: "boolean" } }
})
const absence = whyReleaseIsAbsent()
if (values.help) {
  console.log(usage)
} else if (absence !== undefined) {
  console.warn(
    `\n*** SKIPPED: NOTHING WAS CHECKED AGAINST THE RELEASE ***\nIt needs commit ${releasedCommit}, but ${absence}.\n`
  )
} else {
  report(checkApi())
  if (!values.api) for await (const outcome of checkPrograms(values.suite === true)) report(outcome)
}
