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
  "apps/demo/src/tour/reading.ts": [/out\.result\(`statements for .*/g]
}
