import { startPostgres } from "./postgres-server.ts"

export default async function setup({ provide }) {
  const server = process.env.TEST_DATABASE_URL ? undefined : await startPostgres()
  provide("databaseUrl", process.env.TEST_DATABASE_URL ?? server.url)
  return () => server?.stop()
}
