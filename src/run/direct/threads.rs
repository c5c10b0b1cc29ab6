//! The threads that compile programs, or step the parts of a network.

use crate::run::Error;

/// Starts a pool with so many threads. The global one belongs to whichever program uses the library. It fails if the
/// threads cannot be started.
pub fn pool(threads: usize) -> Result<rayon::ThreadPool, Error> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Setup(format!("cannot start {threads} threads: {error}")))
}
