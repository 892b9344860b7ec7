/** Drops the variables that could point a client at somebody's real database, or change how it connects. */
export function withoutConnectionVariables(environment: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(environment).filter(([name]) => !/^PG|^DATABASE_URL$/.test(name)))
}
