import * as Graph from "effect/Graph"
import fc from "fast-check"
import { expect, test } from "vitest"
import { componentsOf } from "../../packages/core/src/flush/components.ts"

test("two nodes share a component exactly when they do in Effect's Graph", () => {
  const node = fc.nat(11)
  fc.assert(
    fc.property(fc.array(fc.record({ from: node, to: node }), { maxLength: 30, size: "max" }), (edges) => {
      const graph = Graph.directed<undefined, undefined>((mutable) => {
        for (let count = 0; count < 12; count++) Graph.addNode(mutable, undefined)
        for (const { from, to } of edges) Graph.addEdge(mutable, from, to, undefined)
      })
      const expected = Graph.stronglyConnectedComponents(graph)
      const found = componentsOf(edges)
      for (const [one, component] of found) {
        const alike = [...found.keys()].filter((other) => found.get(other) === component)
        expect(new Set(alike)).toEqual(new Set(expected.find((nodes) => nodes.includes(one))))
      }
    }),
    { seed: 5_417, numRuns: 2_000 }
  )
})

test.each([
  ["chain", 200_000, 200_001],
  ["ring", 0, 1]
])("a %s of 200,000 edges does not overflow the stack", (_, last, components) => {
  const edges = Array.from({ length: 200_000 }, (_, from) => ({ from, to: from === 199_999 ? last : from + 1 }))
  expect(new Set(componentsOf(edges).values()).size).toBe(components)
})
