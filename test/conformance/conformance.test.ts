import { readdirSync, readFileSync } from 'node:fs'
import { after, before, describe, test } from 'node:test'
import { Endpoint } from '../support/endpoint.js'
import { useDatabase } from '../support/index.js'
import { replay, type Scenario } from './scenario.js'

const admin = useDatabase()
// The recorded answers hold the database's name.
const db = new Endpoint(admin.port, 'conformance')

before(async () => {
  await admin.sql('create database conformance template template0')
  await admin.sql("alter database conformance set timezone = 'UTC'")
})
after(() => db.close())

const folder = new URL('.', import.meta.url)
const EMPTY_SCHEMA = 'drop schema if exists public, other cascade; create schema public'

for (const file of readdirSync(folder).filter((name) => name.endsWith('.json'))) {
  describe(file, () => {
    for (const scenario of JSON.parse(readFileSync(new URL(file, folder), 'utf8')) as Scenario[]) {
      test(`${file}: ${scenario.name}`, async () => {
        await db.sql(`${EMPTY_SCHEMA}; ${scenario.setup ?? ''}`)
        await using connection = await db.connect()
        await replay(scenario, connection)
      })
    }
  })
}
