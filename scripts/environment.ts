/** Drops the variables that could point a client at somebody's real database, or change how it connects. */
export function forgetConnectionVariables(): void {
  for (const name of Object.keys(process.env)) {
    if (/^PG|^DATABASE_URL$/.test(name)) Reflect.deleteProperty(process.env, name)
  }
}
