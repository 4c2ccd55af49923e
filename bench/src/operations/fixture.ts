/** The two tables on one database, reached through a connection that no contender uses. */
export interface Fixture {
  /** Fills both anew, with ten items for each parent. */
  seed(items: number): Promise<void>
  /** Fills `item` anew. */
  seedItems(items: number): Promise<void>
  /** Of every column of every item. */
  checksum(): Promise<string>
}
