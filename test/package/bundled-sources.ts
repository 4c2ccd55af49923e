// Tells which of the repository's files have code in a bundle. The build marks where each begins with a #region comment.

export interface SourceMap {
  readonly sources: ReadonlyArray<string>
  readonly sourcesContent: ReadonlyArray<string>
  readonly mappings: string
}

const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

/** A segment is a list of signed numbers, five bits to a letter. A sixth says that the number goes on. */
const numbersIn = (segment: string): number[] =>
  (segment.match(/[g-z\d+/]*[A-Za-f]/g) ?? []).map((letters) => {
    const value = [...letters].reduceRight((sum, letter) => sum * 32 + (digits.indexOf(letter) % 32), 0)
    return value % 2 === 1 ? -(value >> 1) : value >> 1
  })

/** The file of each line. An import belongs to none. */
function regionsOf(text: string): Array<string | undefined> {
  let region: string | undefined
  return text.split("\n").map((line) => {
    if (/^\/\/#(end)?region/.test(line)) region = line.split(" ")[1]
    return region
  })
}

/** Rowbound's files by their path in the repository, and other packages' by their own. */
export function bundledSources({ sources, sourcesContent, mappings }: SourceMap): ReadonlyArray<string> {
  const regions = sources.map(
    (path, index) => path.includes("/rowbound/dist/") && regionsOf(sourcesContent[index] ?? "")
  )
  const found = new Set<string | undefined>()
  let [source, line] = [0, 0]
  for (const segment of mappings.split(/[,;]+/)) {
    const [, sourceStep, lineStep = 0] = numbersIn(segment)
    if (sourceStep === undefined) continue
    source += sourceStep
    line += lineStep
    const own = regions[source]
    found.add(own ? own[line] : sources[source]?.replace(/^.*node_modules\//, ""))
  }
  return [...found].filter((path) => path !== undefined).sort()
}
