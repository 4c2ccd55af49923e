import { Entity } from "rowbound"

/** A base class for tests that need several small entities. The key is `id` unless `options` name another. */
export const entity = (table: string, fields, options = {}) => Entity(table, { fields, key: "id", ...options })
