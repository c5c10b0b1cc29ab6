//! The hidden command `serve`, by which the Python package keeps a model loaded.
//!
//! A request is a line `ID JSON` on standard input, and its answer a line `ID JSON` on standard output. `messages.rs`
//! has the types of both. The id is any word, so the package can find its answer after others that it has not read.
//! Any input that comes while a request runs stops that request, and an empty line does nothing else. The arrays
//! of a live simulation's `get` and `set` go by `shelf.rs`.

mod messages;
mod orphan;
mod server;
mod shelf;
mod simulations;

pub use self::server::serve;
