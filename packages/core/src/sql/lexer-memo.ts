const entries = 500
const longestText = 16_384

/** Remembers recent results by SQL text. Long texts are seldom repeated, and would make the bound meaningless. */
export function memoByText<A extends object | string>(compute: (text: string) => A): (text: string) => A {
  const results = new Map<string, A>()
  return (text) => {
    if (text.length > longestText) return compute(text)
    const known = results.get(text)
    if (known !== undefined) return known
    const result = compute(text)
    if (results.size >= entries) results.delete(results.keys().next().value ?? "")
    results.set(text, result)
    return result
  }
}
