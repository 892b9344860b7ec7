import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { test } from 'node:test'
import { promisify } from 'node:util'
import { useDatabase } from '../support/index.js'

const db = useDatabase()

test('the schema describer prints tables, keys, routines and a diagram', async () => {
  await db.sql(`
    create table customer (region int, id int, email varchar(80), primary key (region, id));
    comment on table customer is 'who buys';
    create table "Order Line" (region int not null, buyer int not null, "net %" numeric(7, 2),
      constraint bought_by foreign key (region, buyer) references customer);
    create function label(id int) returns text return '';
    create function listing() returns table (id int) language sql as 'select 1';
    create procedure settle(id int, out paid numeric) language sql as 'select 1'`)
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--import=tsx',
    'examples/describe-schema.ts',
    db.url,
  ])
  assert.equal(
    stdout.slice(stdout.indexOf('\n')),
    `

table public."Order Line"
  region int4 not null
  buyer int4 not null
  "net %" numeric(7,2)
  foreign key (region, buyer) references public.customer (region, id)

table public.customer  -- who buys
  region int4 not null
  id int4 not null
  email varchar(80)
  primary key (region, id)

function public.label(id int4) returns text

function public.listing() returns table (id int4)

procedure public.settle(id int4, out paid numeric)

\`\`\`mermaid
erDiagram
  "public.'Order Line'" {
    int4 region FK
    int4 buyer FK
    numeric net__
  }
  "public.customer" ||--o{ "public.'Order Line'" : "bought_by"
  "public.customer" {
    int4 region PK
    int4 id PK
    varchar email
  }
\`\`\`
`,
  )
})
