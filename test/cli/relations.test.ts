import { describe, expect, it } from "vitest"
import { generated, hostNames } from "./support.ts"

const ddl = `
  create table person (id bigint primary key, email text not null unique, mentor_id int references person);
  create table passport (id int primary key, person_id bigint not null unique references person);
  create table message (
    id int primary key, sender_id bigint not null references person, recipient text references person (email),
    constraint again foreign key (sender_id) references person);
  create table follow (follower_id bigint references person, followee_id bigint references person, primary key (follower_id, followee_id));
  create table team (tenant_id int, id int, primary key (tenant_id, id));
  create table project (
    tenant_id int, id int, team_id int, primary key (tenant_id, id),
    foreign key (team_id, tenant_id) references team (id, tenant_id));
  create table helper (
    tenant_id int, team_id int, project_id int, primary key (tenant_id, team_id, project_id),
    foreign key (tenant_id, team_id) references team, foreign key (tenant_id, project_id) references project);
  create table vote (person_id bigint references person, message_id int references message, score int, primary key (person_id, message_id));
  insert into person values (1, 'ann', null), (2, 'bob', 1);
  insert into passport values (7, 2);
  insert into message values (8, 1, 'bob');
  insert into follow values (2, 1);
  insert into vote values (2, 8, 5);
  insert into team values (1, 2), (2, 1), (1, 3);
  insert into project values (1, 4, 2), (2, 4, 1);`

describe.each(hostNames)("generated relations, on %s", (host) => {
  it("follow self-references, unique keys and links", async () => {
    const { exported, orm } = await generated(host, ddl)
    const expected = {
      mentor: [null, { id: 1n }],
      messagesBySender: [[{ id: 8 }], []],
      messagesByRecipient: [[], [{ id: 8 }]],
      passport: [null, { id: 7 }],
      personsByMentor: [[{ id: 2n }], []],
      votes: [[], [{ score: 5 }]],
      followees: [[], [{ id: 1n }]],
      followers: [[{ id: 2n }], []]
    }
    expect(Object.getOwnPropertyNames(exported.Person.prototype)).toEqual(["constructor", ...Object.keys(expected)])
    await orm.unit(async (uow) => {
      const people = await uow.getMany(exported.Person, [1n, 2n])
      for (const [name, values] of Object.entries(expected)) {
        expect(await Promise.all(people.map((person) => uow.load(person[name]))), name).toMatchObject(values)
      }
      const message = await uow.get(exported.Message, 8)
      expect([await uow.load(message.sender), await uow.load(message.recipientPerson)]).toEqual(people)
    })
  })

  it("follow composite keys, whatever the order of their columns", async () => {
    const { exported, orm, rows } = await generated(host, ddl)
    await orm.unit(async (uow) => {
      const project = await uow.get(exported.Project, { tenantId: 1, id: 4 })
      const team = await uow.load(project.team)
      expect({ ...team }).toEqual({ tenantId: 1, id: 2 })
      const helping = await uow.get(exported.Team, { tenantId: 1, id: 3 })
      await uow.link(project, "teams", helping)
      expect(await uow.load(project.teams)).toEqual([helping])
      expect([await uow.load(team.projects), await uow.load(helping.projectsViaHelper)]).toEqual([[project], [project]])
    })
    expect(await rows("select * from helper")).toEqual([{ tenant_id: 1, team_id: 3, project_id: 4 }])
  })
})
