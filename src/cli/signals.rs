//! The handlers of signals, which only the command installs.

use std::sync::{Arc, Once};

use crate::run::Interrupt;

/// Makes a file that reaches the limit on its size give an error, and not end the process.
pub fn outlive_size_limit() {
    drop(signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default()));
}

/// Installs the handler by which Ctrl-C and SIGTERM no longer end the process, and [`Interrupt::has_come`] tells of
/// them.
pub fn catch_interrupts() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        if let Err(error) = ctrlc::set_handler(Interrupt::note) {
            tracing::info!("Ctrl-C will leave temporary files behind: {error}");
        }
    });
}
