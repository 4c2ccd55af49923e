import { skipped as first } from "./skipped-first.ts"
import { skipped as second } from "./skipped-second.ts"

export const skipped = [...first, ...second]
