export const hosts = ["Kysely", "Drizzle"] as const
export const apis = ["promise", "Effect"] as const
export const peers = ["MikroORM", "TypeORM"] as const

export type Host = (typeof hosts)[number]
export type Api = (typeof apis)[number]

/** Who does the work. "By hand" is SQL on the bare driver. */
export type Name = "By hand" | "No transaction" | Host | `Rowbound ${Host} ${Api}` | (typeof peers)[number]

export interface Form {
  readonly name: Name
  readonly host: Host
  readonly api: Api
}

/** Rowbound on each host, in each API. */
export const forms: ReadonlyArray<Form> = hosts.flatMap((host) =>
  apis.map((api) => ({ name: `Rowbound ${host} ${api}` as const, host, api }))
)
