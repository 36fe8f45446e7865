//! The pool of threads that a run's jobs share. It is started only when there is enough to do.

use rayon::prelude::*;

/// Below this many jobs, starting threads costs more than it saves.
pub(super) const FEWEST_PARALLEL_JOBS: usize = 8;

/// This is enough for the deepest tree that the limits allow, under the deepest schema.
pub const STACK_BYTES: usize = 16 << 20;

/// Only the first call builds the pool. If threads can't be had, rayon works on this one.
pub fn start_threads() {
    let _ = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).use_current_thread().build_global();
}

/// Does `work` for each job. The results are in the order of `jobs`.
pub fn in_parallel<T: Sync, R: Send>(jobs: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    if jobs.len() < FEWEST_PARALLEL_JOBS {
        return jobs.iter().map(work).collect();
    }
    start_threads();
    jobs.par_iter().map(work).collect()
}
