/** Opens a database, and lists every statement of a unit by its first word, transaction control included. */
export async function counting(open, ddl: string, options = {}) {
  const seen: string[] = []
  const opened = await open(ddl, { onStatement: ({ sql }) => seen.push(sql), ...options })
  /** The statements of one unit. The driver's proof and the catalog cost a process only once, and are left out. */
  async function trips(body, unitOptions?): Promise<string> {
    seen.length = 0
    const outcome = await opened.orm.unit(body, unitOptions).then(
      () => [],
      (error) => [error._tag ?? error.message]
    )
    const words = seen.filter((text) => !text.startsWith("/* rowbound: catalog")).map((text) => text.split(" ")[0])
    return [...words, ...outcome].join(" ")
  }
  return { ...opened, trips }
}
