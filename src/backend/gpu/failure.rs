//! Turns wgpu's failures into errors. It reports them through callbacks, and panics if it waits for a lost device.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once, OnceLock};

use crate::error::{Error, Result};

#[derive(Debug)]
pub enum Cause {
    Lost(String),
    Reported(String),
}

/// The first thing that went wrong on a device.
#[derive(Clone, Default)]
pub struct Failure(Arc<OnceLock<Cause>>);

thread_local! {
    static EXPECTS_PANIC: Cell<bool> = const { Cell::new(false) };
}

/// Keeps the panics that are caught here from being printed. All others go to the hook that was in place.
fn wrap_panic_hook() {
    static WRAPPED: Once = Once::new();
    WRAPPED.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !EXPECTS_PANIC.get() {
                earlier(panic);
            }
        }));
    });
}

impl Failure {
    pub fn watching(device: &wgpu::Device) -> Self {
        wrap_panic_hook();
        let failure = Self::default();
        let on_error = failure.clone();
        let on_loss = failure.clone();
        device.on_uncaptured_error(Arc::new(move |error| on_error.note(Cause::Reported(error.to_string()))));
        device.set_device_lost_callback(move |_, message| on_loss.note(Cause::Lost(message)));
        failure
    }

    pub fn note(&self, cause: Cause) {
        // A later failure only follows from the first.
        let _ = self.0.set(cause);
    }

    /// The driver's or wgpu's own words.
    pub fn words(&self) -> Option<&str> {
        self.0.get().map(|(Cause::Lost(words) | Cause::Reported(words))| words.as_str())
    }

    pub fn check(&self) -> Result<()> {
        match self.0.get() {
            None => Ok(()),
            Some(Cause::Reported(words)) => Err(Error::system(format!("the GPU reported an error: {words}"))),
            Some(Cause::Lost(words)) => {
                let words = if words.is_empty() { String::new() } else { format!(" ({words})") };
                Err(Error::system(format!(
                    "the GPU was lost{words}; --resume goes on from the last checkpoint, with --backend cpu too"
                )))
            }
        }
    }

    /// Makes a call to wgpu, unless the device has failed before. Its error or its panic means that the device is lost.
    pub fn guard<T, E: ToString>(&self, call: impl FnOnce() -> std::result::Result<T, E>) -> Result<T> {
        self.check()?;
        EXPECTS_PANIC.set(true);
        let outcome = panic::catch_unwind(AssertUnwindSafe(call));
        EXPECTS_PANIC.set(false);
        let value = match outcome {
            Ok(outcome) => outcome.map_err(|cause| cause.to_string()),
            Err(_) => Err("it stopped answering".into()),
        };
        let value = value.map_err(|words| self.note(Cause::Lost(words))).ok();
        self.check().map(|()| value.expect("a call without a value has left a failure"))
    }
}
