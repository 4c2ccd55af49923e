import { createRequire } from "node:module"

/** The main file of the package `name`, if `file` can import it. */
export function resolveFrom(file: string | undefined, name: string): string | undefined {
  try {
    return file && createRequire(file).resolve(name)
  } catch {
    return undefined
  }
}
