//! Living safely inside R.
//!
//! R leaves a call by a long jump, which would skip Rust's destructors and abandon its threads. So
//! whatever may jump runs under `protect`, which stops the jump and reports it as a cancellation.
//! Rust then unwinds normally, and R resumes the jump: the user's own condition goes on its way.

use crate::spec::Spec;
use extendr_api::{GetSexp, List, Robj, SEXP, list};
use extendr_ffi::{
    R_GlobalEnv, R_NilValue, REAL, Rf_allocVector, Rf_cons, Rf_lcons, Rf_protect, Rf_unprotect, SEXPTYPE,
};
use quantmc_core::{Control, Error, Result};
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

// SEXP points to an opaque type, which the lint takes for an empty struct.
#[allow(improper_ctypes)]
unsafe extern "C" {
    /// In `entrypoint.c`: runs `body(data)`, and returns 0 if R jumped out of it.
    fn quantmc_protect(
        body: unsafe extern "C" fn(*mut c_void) -> SEXP,
        data: *mut c_void,
        token: SEXP,
    ) -> c_int;
    fn R_CheckUserInterrupt();
    pub fn Rf_eval(call: SEXP, environment: SEXP) -> SEXP;
    fn Rf_ScalarReal(value: f64) -> SEXP;
}

/// A round choice: too short for a user to notice, and long beside the cost of a poll.
const POLL_EVERY: Duration = Duration::from_millis(25);

/// The R session, for the length of one call. It cannot leave R's thread.
pub struct Host {
    /// Where R keeps a stopped jump.
    token: SEXP,
    /// An R function of the iterations done.
    progress: SEXP,
    jumped: Cell<bool>,
    polled: Cell<Instant>,
    pub control: Control,
}

impl Host {
    /// Runs an entry point, and returns `list(value)`, `list(error)` or `list(jumped)`.
    pub fn enter(arguments: List, host: List, body: fn(&Spec, &Host) -> Result<Robj>) -> Robj {
        let (arguments, settings) = (Spec::new(&arguments), Spec::new(&host));
        let host = Host {
            token: settings.sexp("token"),
            progress: settings.sexp("progress"),
            jumped: Cell::new(false),
            polled: Cell::new(Instant::now()),
            control: Control::default(),
        };
        host.control.allow(settings.number("cores").map_or(1, |cores| cores as usize));
        let result = catch_unwind(AssertUnwindSafe(|| body(&arguments, &host))).unwrap_or_else(|panic| {
            let text =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(Error::invalid(format!(
                "Internal error in quantmc, please report it: {}",
                text.unwrap_or("unknown")
            )))
        });
        match result {
            _ if host.jumped.get() => list!(jumped = true).into(),
            Ok(value) => list!(value = value).into(),
            Err(error) => list!(error = error.to_string()).into(),
        }
    }

    /// Runs `body`, which may call R.
    ///
    /// # Safety
    /// `body` must own nothing that needs dropping and must not panic, as R may jump over it.
    #[inline]
    pub unsafe fn protect<F: FnMut()>(&self, mut body: F) -> Result<()> {
        unsafe extern "C" fn call<F: FnMut()>(data: *mut c_void) -> SEXP {
            // SAFETY: `data` is the closure below, which outlives the call.
            unsafe {
                (*data.cast::<F>())();
                R_NilValue
            }
        }
        // After a jump the token is in use, so R is not entered again.
        if self.jumped.get() || unsafe { quantmc_protect(call::<F>, (&raw mut body).cast(), self.token) } == 0
        {
            self.jumped.set(true);
            self.control.cancel();
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    /// A new numeric vector, to be filled by the caller. Running out of memory is R's own error.
    pub fn allocate(&self, length: usize) -> Result<Output> {
        let mut vector = std::ptr::null_mut();
        // SAFETY: the closure owns nothing, and the vector is on R's stack while `Robj` takes it.
        unsafe {
            self.protect(|| vector = Rf_allocVector(SEXPTYPE::REALSXP, length as _))?;
            let robj = Robj::from_sexp(Rf_protect(vector));
            Rf_unprotect(1);
            Ok(Output { robj, length })
        }
    }

    /// Lets R handle interrupts and time limits, and draw the progress bar.
    pub fn poll(&self) -> Result<()> {
        if self.polled.get().elapsed() < POLL_EVERY {
            return Ok(());
        }
        self.polled.set(Instant::now());
        // SAFETY: the closure owns nothing, and the call is protected while it is evaluated.
        unsafe {
            self.protect(|| {
                R_CheckUserInterrupt();
                let arguments = Rf_cons(Rf_ScalarReal(self.control.done() as f64), R_NilValue);
                Rf_eval(Rf_protect(Rf_lcons(self.progress, arguments)), R_GlobalEnv);
                Rf_unprotect(1);
            })
        }
    }

    /// As `watch`, but work of at most this many multiply-adds is over before R would be polled, and is not worth a
    /// thread. The bound is a round choice of some milliseconds. Callers price their work with round factors too, which
    /// decide only how soon an interrupt is seen.
    pub fn watch_unless_brief<T: Send>(
        &self,
        multiply_adds: usize,
        work: impl FnOnce(&Control) -> Result<T> + Send,
    ) -> Result<T> {
        if multiply_adds < 10_000_000 { work(&self.control) } else { self.watch(work) }
    }

    /// Runs `work` on another thread while this one polls R.
    pub fn watch<T: Send>(&self, work: impl FnOnce(&Control) -> Result<T> + Send) -> Result<T> {
        let (control, (alive, finished)) = (&self.control, channel::<()>());
        std::thread::scope(|scope| {
            let worker = std::thread::Builder::new().spawn_scoped(scope, move || {
                let _alive = alive;
                work(control)
            });
            let worker =
                worker.map_err(|error| Error::invalid(format!("The system refused a thread: {error}.")))?;
            while finished.recv_timeout(POLL_EVERY) == Err(RecvTimeoutError::Timeout) && self.poll().is_ok() {
            }
            worker.join().unwrap_or_else(|panic| resume_unwind(panic))
        })
    }
}

/// A numeric R vector that nothing else refers to yet.
pub struct Output {
    pub robj: Robj,
    length: usize,
}

impl Output {
    pub fn values(&mut self) -> &mut [f64] {
        if self.length == 0 {
            return &mut [];
        }
        // SAFETY: the vector is numeric, has this length, is kept alive by `robj`, and R never moves it.
        unsafe { std::slice::from_raw_parts_mut(REAL(self.robj.get()), self.length) }
    }
}
