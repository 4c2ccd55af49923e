export const quote = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`

export const qualified = (table: { readonly schema?: string | undefined; readonly name: string }): string =>
  table.schema === undefined ? quote(table.name) : `${quote(table.schema)}.${quote(table.name)}`

export const aliased = (expression: string, alias: string): string => `${expression} as ${quote(alias)}`
