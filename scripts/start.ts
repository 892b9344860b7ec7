// npm start: runs the tour on DATABASE_URL, or else on a throwaway PostgreSQL.
import { type Server, startServer } from '../test/support/server.js'
import { forgetConnectionVariables } from './environment.js'

async function startThrowawayServer(): Promise<Server> {
  forgetConnectionVariables()
  // `npm ci` has fetched this build already, so the tour starts without a download.
  process.env.POSTGRES_SOURCE ??= 'npm'
  const server = await startServer()
  console.log(`Started a throwaway PostgreSQL in ${server.socketDir}. Set DATABASE_URL to use your own.`)
  process.env.DATABASE_URL = server.url
  return server
}

await using server = process.env.DATABASE_URL ? undefined : await startThrowawayServer()
await import('../examples/tour.js')
