// Effect's Graph can do this too, but importing it would slow down every cold start.

interface Edge<Node> {
  readonly from: Node
  readonly to: Node
}

interface Vertex {
  readonly targets: Array<Vertex>
  /** Its place in the order of visits. */
  place?: number
  /** The earliest place that it can reach, among the vertices that have no component yet. */
  earliest: number
  component?: number
}

/**
 * Numbers the ends of the edges, alike where each can reach the other. This is Tarjan's algorithm, without recursion
 * because a chain can be as long as a flush.
 */
export function componentsOf<Node>(edges: ReadonlyArray<Edge<Node>>): ReadonlyMap<Node, number | undefined> {
  const vertices = new Map<Node, Vertex>()
  const vertexOf = (node: Node): Vertex => {
    const vertex = vertices.get(node) ?? { targets: [], earliest: 0 }
    vertices.set(node, vertex)
    return vertex
  }
  for (const { from, to } of edges) vertexOf(from).targets.push(vertexOf(to))

  const path: Array<Vertex> = []
  const undecided: Array<Vertex> = []
  let visits = 0
  const visit = (vertex: Vertex): void => {
    vertex.place = vertex.earliest = visits++
    path.push(vertex)
    undecided.push(vertex)
  }
  for (const root of vertices.values()) {
    if (root.place === undefined) visit(root)
    for (let vertex = path.at(-1); vertex !== undefined; vertex = path.at(-1)) {
      const target = vertex.targets.at(-1)
      if (target === undefined) {
        path.pop()
        if (vertex.earliest !== vertex.place) continue
        for (const member of undecided.splice(undecided.lastIndexOf(vertex))) member.component = vertex.place
      } else if (target.place === undefined) visit(target)
      else {
        vertex.targets.pop()
        if (target.component === undefined) vertex.earliest = Math.min(vertex.earliest, target.earliest)
      }
    }
  }
  return new Map(Array.from(vertices, ([node, { component }]) => [node, component]))
}
