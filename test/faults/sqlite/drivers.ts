import { createRequire } from "node:module"

const require = createRequire(import.meta.url)

/** The class of a driver's connections. better-sqlite3 needs a compiler, so only the soak uses it, where it is installed. */
export const connectionClass = (driver: string) => require(driver)

export function isInstalled(driver: string): boolean {
  try {
    return Boolean(require.resolve(driver))
  } catch {
    return false
  }
}

/** Drizzle puts the driver's error in `cause`. */
export const isBusy = (error): boolean =>
  /^SQLITE_BUSY/.test(error?.code) || (error?.cause !== undefined && isBusy(error.cause))
