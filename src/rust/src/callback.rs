//! The user's R functions, as densities, proposals and conditionals.

use crate::host::{Host, Rf_eval};
use crate::spec::Spec;
use extendr_api::SEXP;
use extendr_ffi::{
    INTEGER, R_GlobalEnv, R_NilValue, REAL, Rf_allocVector, Rf_cons, Rf_defineVar, Rf_install, Rf_lcons,
    Rf_protect, Rf_unprotect, Rf_xlength, SET_VECTOR_ELT, SEXPTYPE, TYPEOF, VECTOR_ELT,
};
use quantmc_core::classroom::{blocks::Conditional, hastings::Proposal};
use quantmc_core::kernel::Density;
use quantmc_core::{Control, Error, Result, Rng};
use std::ffi::c_int;

// SEXP points to an opaque type, which the lint takes for an empty struct.
#[allow(improper_ctypes)]
unsafe extern "C" {
    fn Rf_shallow_duplicate(value: SEXP) -> SEXP;
    fn Rf_isObject(value: SEXP) -> c_int;
}

#[derive(Clone, Copy)]
pub struct Callback<'a> {
    host: &'a Host,
    function: SEXP,
    /// An R function of a doubtful value and the first argument. It returns numbers or raises.
    check: SEXP,
    /// Gives each argument its shape and names: a vector, a list of them, or `NULL` for none.
    template: SEXP,
    dim: usize,
    /// The first entry of `.Random.seed` for L'Ecuyer's generator, whose state is only six numbers.
    generators: i32,
}

/// A new R object shaped like `template` and filled from `values`. It is always new, because the
/// user's function may keep it.
unsafe fn build(template: SEXP, values: &[f64]) -> SEXP {
    // SAFETY: R made the template from doubles, with as many in all as `values` has.
    unsafe {
        if TYPEOF(template) == SEXPTYPE::VECSXP {
            let (list, mut used) = (Rf_protect(Rf_shallow_duplicate(template)), 0);
            for k in 0..Rf_xlength(template) {
                let block = VECTOR_ELT(template, k);
                SET_VECTOR_ELT(list, k, build(block, values.get(used..).unwrap_or_default()));
                used += Rf_xlength(block) as usize;
            }
            Rf_unprotect(1);
            return list;
        }
        let plain = TYPEOF(template) != SEXPTYPE::REALSXP;
        let vector = if plain {
            Rf_allocVector(SEXPTYPE::REALSXP, values.len() as _)
        } else {
            Rf_shallow_duplicate(template)
        };
        let count = values.len().min(Rf_xlength(vector) as usize);
        if count > 0 {
            Rf_protect(vector);
            REAL(vector).copy_from_nonoverlapping(values.as_ptr(), count);
            Rf_unprotect(1);
        }
        vector
    }
}

/// Copies `value` to `out` if it is a plain numeric vector of that length.
unsafe fn read(value: SEXP, out: &mut [f64]) -> bool {
    // SAFETY: the type and length are checked before the data are read.
    unsafe {
        let fits = TYPEOF(value) == SEXPTYPE::REALSXP
            && Rf_isObject(value) == 0
            && Rf_xlength(value) as usize == out.len();
        if fits {
            out.as_mut_ptr().copy_from_nonoverlapping(REAL(value), out.len());
        }
        fits
    }
}

impl<'a> Callback<'a> {
    pub fn new(spec: &Spec, host: &'a Host) -> Result<Self> {
        Ok(Self {
            host,
            function: spec.sexp("fun"),
            check: spec.sexp("check"),
            template: spec.sexp("template"),
            dim: spec.number("dim")? as usize,
            generators: spec.number("generators")? as i32,
        })
    }

    /// Calls the function. A result that is not plainly `sound` goes through `check`.
    #[inline]
    pub fn call(&self, arguments: &[&[f64]], out: &mut [f64], sound: impl Fn(f64) -> bool) -> Result<()> {
        let mut filled = false;
        // SAFETY: the closure owns nothing, and each new object is protected before the next is made.
        unsafe {
            self.host.protect(|| {
                let mut list = R_NilValue;
                for values in arguments.iter().rev() {
                    list = Rf_protect(Rf_cons(build(self.template, values), list));
                }
                let value = Rf_protect(Rf_eval(Rf_protect(Rf_lcons(self.function, list)), R_GlobalEnv));
                filled = read(value, out) && out.iter().all(|&value| sound(value));
                if !filled {
                    // Wrapped in a list, so that a returned symbol or call is not evaluated.
                    let wrapped = Rf_protect(Rf_allocVector(SEXPTYPE::VECSXP, 1));
                    SET_VECTOR_ELT(wrapped, 0, value);
                    let call = Rf_protect(Rf_lcons(self.check, Rf_cons(wrapped, list)));
                    filled = read(Rf_protect(Rf_eval(call, R_GlobalEnv)), out);
                    Rf_unprotect(3);
                }
                Rf_unprotect(arguments.len() as c_int + 2);
            })?;
        }
        if filled {
            Ok(())
        } else {
            Err(Error::invalid("A function returned a value of the wrong type or length."))
        }
    }

    #[inline]
    fn log_value(&self, arguments: &[&[f64]]) -> Result<f64> {
        let mut value = [0.0];
        self.call(arguments, &mut value, |value| value < f64::INFINITY)?;
        Ok(value[0])
    }

    /// Calls a function that draws from R's generator, seeded afresh from the chain's stream. Then
    /// no `set.seed()` or draw in another callback can reach the chain.
    fn random(&self, argument: &[f64], out: &mut [f64], rng: &mut Rng) -> Result<()> {
        let seed: [i32; 7] = std::array::from_fn(|k| {
            if k == 0 { self.generators } else { 1 + rng.index(i32::MAX as usize) as i32 }
        });
        // SAFETY: the closures own nothing. `saved` stays on R's stack from the first to the last.
        unsafe {
            let (mut name, mut saved) = (R_NilValue, R_NilValue);
            self.host.protect(|| {
                name = Rf_install(c".Random.seed".as_ptr());
                saved = Rf_protect(Rf_eval(name, R_GlobalEnv));
                let state = Rf_protect(Rf_allocVector(SEXPTYPE::INTSXP, seed.len() as _));
                INTEGER(state).copy_from_nonoverlapping(seed.as_ptr(), seed.len());
                Rf_defineVar(name, state, R_GlobalEnv);
                Rf_unprotect(2);
            })?;
            Rf_protect(saved);
            let drawn = self.call(&[argument], out, f64::is_finite);
            let result = drawn.and_then(|()| self.host.protect(|| Rf_defineVar(name, saved, R_GlobalEnv)));
            Rf_unprotect(1);
            result
        }
    }
}

impl Density for Callback<'_> {
    fn dim(&self) -> usize {
        self.dim
    }

    #[inline]
    fn log_density(&mut self, x: &[f64], _: &Control) -> Result<f64> {
        self.log_value(&[x])
    }
}

impl Conditional for Callback<'_> {
    fn draw(&self, state: &[f64], out: &mut [f64], rng: &mut Rng) -> Result<()> {
        self.random(state, out, rng)
    }
}

pub struct UserProposal<'a> {
    pub draw: Callback<'a>,
    /// `None` if the proposal is symmetric.
    pub log_density: Option<Callback<'a>>,
}

impl Proposal for UserProposal<'_> {
    fn draw(&self, from: &[f64], to: &mut [f64], rng: &mut Rng) -> Result<()> {
        self.draw.random(from, to, rng)
    }

    fn log_density(&self, to: &[f64], from: &[f64]) -> Result<f64> {
        self.log_density.map_or(Ok(0.0), |density| density.log_value(&[to, from]))
    }
}
