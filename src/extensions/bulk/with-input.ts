import { Job } from './job.js'
import type { BulkInputOptions } from './options.js'
import { RowFeed } from './row-feed.js'

/** Runs a job that reads the caller's rows, and closes their source however it ends. */
export async function withInput<T>(
  options: BulkInputOptions,
  work: (job: Job, feed: RowFeed) => Promise<T>,
): Promise<T> {
  const job = new Job(options)
  const feed = new RowFeed(options.rows, job)
  try {
    return await job.run(async () => {
      await feed.start()
      return work(job, feed)
    })
  } finally {
    await feed.close()
  }
}
