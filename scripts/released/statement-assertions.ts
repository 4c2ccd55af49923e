// Which statements a unit sends is no part of the promise, so the released programs run without these assertions.

/** Each pattern matches text in the released file, which is then taken out. */
export const statementAssertions: Readonly<Record<string, ReadonlyArray<RegExp>>> = {
  "docs/observing.md": [/ \/\/ => \["\/\*", "begin".*/],
  "test/demo/api.test.ts": [
    /expect\(shop\.sent\)\.toHaveLength.*/,
    /expect\(\[shop\.sent\[0\], fetches\(\).*/,
    /expect\(fetches\(\)\)\.toBeLessThan.*/
  ],
  "test/demo/tour.test.ts": [/expect\(steps\.map\(.*?\]\)/s, /expect\(steps\[3\]\).*/, /"statements for .*/g],
  "apps/demo/src/tour/reading.ts": [/out\.result\(`statements for .*/g],
  "test/suite/effect-api.test.ts": [
    /expect\(spans\.map\(.*?"UniqueViolation"\n +\}\)/s,
    /expect\(lines\[1\]\).*?toHaveLength\(3\)/s
  ],
  "test/suite/flush-order.test.ts": [/(?<=and the next its value".*?)expect\(sent\(\)\)\.toHaveLength\(2\)/s],
  "test/suite/observing.test.ts": [/expect\(events\.slice\(.*?"rollback" \}\n +\]\)/s],
  "test/suite/transactions.test.ts": [/expect\(seen\.join\(" "\)\)\.toBe\("select begin update.*/],
  "test/suite/writing.test.ts": [/expect\(sent\(\)\[1\]\.split\(" returning "\).*?\n +\)/s],
  // This one held a wrong result: a unit that returned a staged copy gave its caller an outdated version.
  "test/suite/stale-copies.test.ts": [/(?<=outdated of \[read), copy/]
}
