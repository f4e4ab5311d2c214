//! Reading the named lists that R passes in.

use extendr_api::{Attributes, GetSexp, Length, List, Rinternals, Robj, SEXP};
use quantmc_core::numeric::{Affine, Design, Matrix, NormalPrior};
use quantmc_core::{Error, Result};

pub struct Spec {
    fields: Vec<(String, Robj)>,
}

fn damaged(name: &str) -> Error {
    Error::invalid(format!("The model's `{name}` is missing or damaged: fit it again."))
}

// SEXP points to an opaque type, which the lint takes for an empty struct.
#[allow(improper_ctypes)]
unsafe extern "C" {
    fn REAL_RO(vector: SEXP) -> *const f64;
}

/// A vector's numbers. extendr asks for a writable pointer, which makes R copy any vector whose
/// attributes were changed.
fn read_only(value: &Robj) -> Option<&[f64]> {
    // SAFETY: the vector is numeric, has this length, and is kept alive by `value`.
    value.is_real().then(|| match value.len() {
        0 => &[][..],
        length => unsafe { std::slice::from_raw_parts(REAL_RO(value.get()), length) },
    })
}

impl Spec {
    pub fn new(list: &List) -> Self {
        Self { fields: list.iter().map(|(name, value)| (name.to_owned(), value)).collect() }
    }

    fn field(&self, name: &str) -> Result<&Robj> {
        let found = self.fields.iter().find(|field| field.0 == name && !field.1.is_null());
        found.map(|field| &field.1).ok_or_else(|| damaged(name))
    }

    pub fn has(&self, name: &str) -> bool {
        self.field(name).is_ok()
    }

    /// The field as R's own pointer, or `NULL`. It lives as long as the call's arguments.
    pub fn sexp(&self, name: &str) -> SEXP {
        // SAFETY: reading a pointer and a constant of R's.
        unsafe { self.field(name).map_or(extendr_ffi::R_NilValue, |field| field.get()) }
    }

    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        read_only(self.field(name)?).ok_or_else(|| damaged(name))
    }

    /// The numbers, or none if the field is absent.
    pub fn optional(&self, name: &str) -> Result<Vec<f64>> {
        if self.has(name) { Ok(self.numbers(name)?.to_vec()) } else { Ok(Vec::new()) }
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.numbers(name)?.first().copied().ok_or_else(|| damaged(name))
    }

    /// R's positions, counted from 0.
    pub fn indices(&self, name: &str) -> Result<Vec<usize>> {
        let from_zero = |&index: &f64| (index as usize).checked_sub(1).ok_or_else(|| damaged(name));
        self.numbers(name)?.iter().map(from_zero).collect()
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.field(name)?.as_bool().ok_or_else(|| damaged(name))
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.field(name)?.as_str().ok_or_else(|| damaged(name))
    }

    /// One string or more.
    pub fn texts(&self, name: &str) -> Result<Vec<&str>> {
        self.field(name)?.as_str_vector().filter(|texts| !texts.is_empty()).ok_or_else(|| damaged(name))
    }

    pub fn design(&self, name: &str) -> Result<Design<'_>> {
        match self.field(name)?.get_attrib("dim").as_ref().and_then(Robj::as_integer_slice) {
            Some(&[rows, columns]) => Ok(Design::new(self.numbers(name)?, rows as usize, columns as usize)),
            _ => Err(damaged(name)),
        }
    }

    pub fn matrix(&self, name: &str) -> Result<Matrix> {
        let design = self.design(name)?;
        Ok(Matrix::new(design.rows, design.columns, self.numbers(name)?.to_vec()))
    }

    /// This list as an affine map.
    pub fn affine(&self) -> Result<Affine> {
        Ok(Affine { centre: self.numbers("centre")?.to_vec(), factor: self.matrix("factor")? })
    }

    /// The normal prior in the field `prior`.
    pub fn normal_prior(&self) -> Result<NormalPrior> {
        let prior = self.part("prior")?;
        Ok(NormalPrior { root: prior.matrix("root")?, target: prior.numbers("target")?.to_vec() })
    }

    fn nested(value: &Robj, name: &str) -> Result<Self> {
        List::try_from(value).map(|list| Self::new(&list)).map_err(|_| damaged(name))
    }

    pub fn part(&self, name: &str) -> Result<Self> {
        Self::nested(self.field(name)?, name)
    }

    /// A list of lists.
    pub fn parts(&self, name: &str) -> Result<Vec<Self>> {
        self.part(name)?.fields.iter().map(|field| Self::nested(&field.1, name)).collect()
    }

    /// This list's elements, each a numeric vector.
    pub fn vectors(&self) -> Result<Vec<&[f64]>> {
        self.fields.iter().map(|field| read_only(&field.1).ok_or_else(|| damaged("draws"))).collect()
    }

    pub fn unknown(&self) -> Error {
        damaged("kind")
    }
}
