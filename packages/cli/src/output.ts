import { mkdir, writeFile } from "node:fs/promises"
import { dirname } from "node:path"
import { hasCode } from "./errors.ts"

export interface Generated {
  readonly code: string
  /** How many entities it has. */
  readonly count: number
}

export async function writeOutput(path: string, code: string, force: boolean): Promise<void> {
  await mkdir(dirname(path), { recursive: true })
  try {
    await writeFile(path, code, { flag: force ? "w" : "wx" })
  } catch (error) {
    throw hasCode(error, "EEXIST") ? new Error(`${path} exists. Add --force to replace it.`) : error
  }
}
