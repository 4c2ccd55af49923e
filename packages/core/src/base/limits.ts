/** Sizes far above real use. Past one of them an operation fails at once with `LimitExceeded`. */
export const limits = {
  filterDepth: 64,
  expandDepth: 32,
  jsonDepth: 1_000,
  sqlFileBytes: 16 * 1024 * 1024
} as const
