import { unescape as percentDecoded } from "node:querystring"
import { UsageError } from "./errors.ts"

// `URL` will not do: it refuses the empty host with which a Unix socket is named.
const shape = /^postgres(?:ql)?:\/\/(?<authority>[^/?#]*)(?<rest>[^@]*)$/

/**
 * With a bare `/`, `?` or `#` in the password, the driver would take pieces of it for the port or the database, and
 * its errors would show them. The sign of that is an `@` after the host.
 */
export function checkedUrl(url: string): string {
  if (shape.test(url)) return url
  throw new UsageError(
    "The URL is malformed. It must be a postgres: URL, with any / ? # or @ in a name or password percent-encoded, or the path of a SQLite file that exists."
  )
}

/** For a message from the driver or the server, which may quote any part of the URL. */
export function withoutPassword(message: string, url: string): string {
  const { authority = "", rest = "" } = shape.exec(url)?.groups ?? {}
  const written = [/:(.+)@/s.exec(authority)?.[1], /password=([^&]+)/.exec(rest)?.[1]]
  return written
    .flatMap((password) => (password === undefined ? [] : [password, percentDecoded(password)]))
    .reduce((text, password) => text.replaceAll(password, "***"), message)
}

/** For a message that names a table or a file, in case a URL was given in its place. */
export const withoutUrls = (message: string): string => message.replace(/postgres(ql)?:\/.*/gi, "<a database URL>")
