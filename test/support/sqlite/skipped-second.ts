export const skipped = []
