import { readFileSync } from "node:fs"
import { describe, expect, it } from "vitest"
import { hosts } from "../support/hosts.ts"
import { generated, hostNames } from "./support.ts"

const path = process.env.CHINOOK_SQL

describe.skipIf(!path)("entities generated from Chinook", () => {
  it.each(hostNames)("read and write its rows on %s", async (host) => {
    const { exported, classes, stderr, orm, db, rows } = await generated(host, readFileSync(path ?? "", "utf8"))
    const { Album, Artist, Employee, Invoice, Playlist, Track } = exported
    expect([classes.length, stderr]).toEqual([11, ""])

    await orm.unit(async (uow) => {
      const artists = await uow.expand(await uow.find(Artist), { albums: { tracks: true } })
      expect(artists.filter(({ albums }) => albums.length === 0)).toHaveLength(71)
      expect(artists.flatMap(({ albums }) => albums).flatMap(({ tracks }) => tracks)).toHaveLength(3503)
      const playlists = await uow.expand(await uow.find(Playlist), { tracks: true })
      expect(playlists.flatMap(({ tracks }) => tracks)).toHaveLength(8715)
      const staff = await uow.expand(await uow.find(Employee), { reportsToEmployee: true, employeesByReportsTo: true })
      expect(staff.filter((it) => it.reportsToEmployee !== null)).toHaveLength(7)
      expect(staff.flatMap((it) => it.employeesByReportsTo)).toHaveLength(7)
      const invoices = await uow.find(Invoice)
      expect(invoices.reduce((cents, { total }) => cents + Number(total.replace(".", "")), 0)).toBe(232860)

      const album = await uow.insert(Album, { title: "New", artistId: 1 })
      const values = { name: "One", albumId: album.albumId, mediaTypeId: 1, milliseconds: 1, unitPrice: "0.99" }
      await uow.link(await uow.get(Playlist, 2), "tracks", await uow.insert(Track, values))
      await uow.update(album, { title: "Newer" })
    })
    expect(
      await rows(
        "select title, name from playlist_track join track using (track_id) join album using (album_id) where playlist_id = 2"
      )
    ).toEqual([{ title: "Newer", name: "One" }])

    if (host === "kysely") {
      const invoices = db.selectFrom("invoice").selectAll().$call(hosts.kysely.toEntities(Invoice))
      expect(await invoices.execute()).toHaveLength(412)
    }
  })
})
