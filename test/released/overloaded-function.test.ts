import { expect, test } from "vitest"
import { apiBreaks } from "../../scripts/released/api-breaks.ts"

const released = "(url: string) => Effect<void, NotFound>"
const same = "(address: string): Effect<void, NotFound>"
const added = "(url: string, options: Options): Effect<void, Busy>"

const reports = (code: string) => ({ shop: `\`\`\`ts\n${code}\n\`\`\`` })
const breaks = (declare, ...signatures: string[]) =>
  apiBreaks(reports(declare(released)), reports(declare(`{ ${signatures.join("; ")} }`)))
const exported = (type: string) => `const check: ${type}`

test("the API check allows a function to gain overloads before its released signature", () => {
  expect(breaks(exported, added, same)).toEqual([])
})

test.each([
  ["is no longer last", [same, added]],
  ["fails in a new way", [added, same.replace("NotFound", "NotFound | Busy")]],
  ["has gone", [added]]
])("the API check refuses overloads where the released signature %s", (_, signatures) => {
  expect(breaks(exported, ...signatures)).toEqual([expect.stringContaining("check changed")])
})

test("the API check refuses new overloads of a function that users write", () => {
  expect(breaks((type) => `function open(check: ${type}): void`, added, same)).toHaveLength(1)
})
