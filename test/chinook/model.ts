import { Schema } from "effect"
import { belongsTo, Entity, hasMany, manyToMany, Pg } from "rowbound"

const { Int, NullOr, String: Text } = Schema
const Maybe = NullOr(Text)
const contact = {
  address: Maybe,
  city: Maybe,
  state: Maybe,
  country: Maybe,
  postalCode: Maybe,
  phone: Maybe,
  fax: Maybe
}

const table = (name: string, key: string, fields) =>
  Entity(name, { fields: { [key]: Int, ...fields }, key, generated: [key] })

export class Artist extends table("artist", "artistId", { name: Maybe }) {
  get albums() {
    return hasMany(this, Album, "artistId")
  }
}

export class Album extends table("album", "albumId", { title: Text, artistId: Int }) {
  get tracks() {
    return hasMany(this, Track, "albumId")
  }
}

export class Genre extends table("genre", "genreId", { name: Maybe }) {}

export class MediaType extends table("media_type", "mediaTypeId", { name: Maybe }) {}

export class Track extends table("track", "trackId", {
  name: Text,
  albumId: NullOr(Int),
  mediaTypeId: Int,
  genreId: NullOr(Int),
  composer: Maybe,
  milliseconds: Int,
  bytes: NullOr(Int),
  unitPrice: Pg.Numeric
}) {
  get genre() {
    return belongsTo(this, Genre, "genreId")
  }
  get mediaType() {
    return belongsTo(this, MediaType, "mediaTypeId")
  }
}

export class PlaylistTrack extends Entity("playlist_track", {
  fields: { playlistId: Int, trackId: Int },
  key: ["playlistId", "trackId"]
}) {}

export class Playlist extends table("playlist", "playlistId", { name: Maybe }) {
  get entries() {
    return hasMany(this, PlaylistTrack, "playlistId")
  }
  get tracks() {
    return manyToMany(this, Track, { through: PlaylistTrack, from: "playlistId", to: "trackId" })
  }
}

export class Employee extends table("employee", "employeeId", {
  lastName: Text,
  firstName: Text,
  title: Maybe,
  reportsTo: NullOr(Int),
  birthDate: NullOr(Schema.Date),
  hireDate: NullOr(Schema.Date),
  email: Maybe,
  ...contact
}) {
  get manager() {
    return belongsTo(this, Employee, "reportsTo")
  }
  get customers() {
    return hasMany(this, Customer, "supportRepId")
  }
}

export class Customer extends table("customer", "customerId", {
  firstName: Text,
  lastName: Text,
  company: Maybe,
  email: Text,
  supportRepId: NullOr(Int),
  ...contact
}) {
  get invoices() {
    return hasMany(this, Invoice, "customerId")
  }
}

export class Invoice extends table("invoice", "invoiceId", {
  customerId: Int,
  invoiceDate: Schema.Date,
  billingAddress: Maybe,
  billingCity: Maybe,
  billingState: Maybe,
  billingCountry: Maybe,
  billingPostalCode: Maybe,
  total: Schema.BigDecimalFromString
}) {
  get lines() {
    return hasMany(this, InvoiceLine, "invoiceId")
  }
}

export class InvoiceLine extends table("invoice_line", "invoiceLineId", {
  invoiceId: Int,
  trackId: Int,
  unitPrice: Schema.BigDecimalFromString,
  quantity: Int
}) {}
