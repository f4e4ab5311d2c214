//! Many small matrices of one size, each of which is a row of a [`Matrix`], so that the loops run over all at once.

use super::Matrix;

/// `out += scale * a * b`, element by element.
#[inline(always)]
pub fn add_products(out: &mut [f64], scale: f64, a: &[f64], b: &[f64]) {
    out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out += scale * a * b);
}

#[inline(always)]
fn multiply(out: &mut [f64], by: &[f64]) {
    out.iter_mut().zip(by).for_each(|(out, by)| *out *= by);
}

/// Column `to` for writing, and another for reading.
#[inline(always)]
fn pair(matrix: &mut Matrix, to: usize, from: usize) -> (&mut [f64], &[f64]) {
    let rows = matrix.rows();
    let (low, high) = matrix.values.split_at_mut(to.max(from) * rows);
    let (low, high) = (&mut low[to.min(from) * rows..][..rows], &mut high[..rows]);
    if to < from { (low, high) } else { (high, low) }
}

/// For each row, an upper triangular `R`. They act on a matrix that has a vector in each row.
pub struct Roots {
    size: usize,
    /// Entry `(a, b)` is column `a + b * size`. The diagonal is held as its inverse.
    entries: Matrix,
    spare: Vec<f64>,
}

impl Roots {
    pub fn new(count: usize, size: usize) -> Self {
        Self { size, entries: Matrix::zeros(count, size * size), spare: vec![0.0; count] }
    }

    #[inline(always)]
    fn entry(&self, a: usize, b: usize) -> &[f64] {
        self.entries.column(a + b * self.size)
    }

    /// Makes each `R'R` that row of `own` plus `shared`. Returns the log determinant of all the inverses.
    #[inline(always)]
    pub fn factor(&mut self, own: &Matrix, shared: &Matrix) -> f64 {
        let (mut sum, mut log) = (std::mem::take(&mut self.spare), 0.0);
        for b in 0..self.size {
            for a in 0..=b {
                let (at, shared) = (a + b * self.size, shared[(a, b)]);
                sum.iter_mut().zip(own.column(at)).for_each(|(sum, own)| *sum = own + shared);
                for k in 0..a {
                    add_products(&mut sum, -1.0, self.entry(k, a), self.entry(k, b));
                }
                if a < b {
                    multiply(&mut sum, self.entry(a, a));
                } else {
                    sum.iter_mut().for_each(|sum| *sum = 1.0 / sum.sqrt());
                    // Eight factors share a log. More would be faster, and overflow sooner.
                    log += sum.chunks(8).map(|few| few.iter().product::<f64>().ln()).sum::<f64>();
                }
                self.entries.column_mut(at).copy_from_slice(&sum);
            }
        }
        self.spare = sum;
        log
    }

    /// Overwrites each `x` with `R⁻¹ x`.
    #[inline(always)]
    pub fn solve(&self, x: &mut Matrix) {
        self.solve_to(self.size - 1, x);
    }

    /// The same, for vectors that are zero after entry `last`, which is all that is read or written.
    #[inline(always)]
    pub fn solve_to(&self, last: usize, x: &mut Matrix) {
        for a in (0..=last).rev() {
            for b in a + 1..=last {
                let (to, from) = pair(x, a, b);
                add_products(to, -1.0, self.entry(a, b), from);
            }
            multiply(x.column_mut(a), self.entry(a, a));
        }
    }

    /// Overwrites each `x` with `R⁻ᵀ x`.
    #[inline(always)]
    pub fn solve_transposed(&self, x: &mut Matrix) {
        for b in 0..self.size {
            for a in 0..b {
                let (to, from) = pair(x, b, a);
                add_products(to, -1.0, self.entry(a, b), from);
            }
            multiply(x.column_mut(b), self.entry(b, b));
        }
    }

    /// Overwrites each `x` with `R x`.
    pub fn times(&self, x: &mut Matrix) {
        for a in 0..self.size {
            x.column_mut(a).iter_mut().zip(self.entry(a, a)).for_each(|(x, inverse)| *x /= inverse);
            for b in a + 1..self.size {
                let (to, from) = pair(x, a, b);
                add_products(to, 1.0, self.entry(a, b), from);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::vector::{difference, norm_squared};
    use crate::{Control, Result, Rng};

    #[test]
    fn each_row_matches_the_dense_algebra() -> Result<()> {
        let (control, mut rng) = (&Control::default(), Rng::stream(&[1]));
        let mut square = || Matrix::new(5, 3, rng.normals(15, 1.0)).gram(control);
        let (own, shared) = ([square()?, square()?], square()?);
        let mut roots = Roots::new(2, 3);
        let mut log = roots.factor(&Matrix::from_fn(2, 9, |g, k| own[g].values[k]), &shared);
        let x = Matrix::new(2, 3, rng.normals(6, 1.0));
        let (mut solved, mut product) = (x.clone(), x.clone());
        roots.solve_transposed(&mut solved);
        roots.solve(&mut solved);
        roots.times(&mut product);
        let [x, solved, product] = [x, solved, product].map(|rows| rows.transpose());
        for (g, own) in own.into_iter().enumerate() {
            let whole = own.plus(1.0, &shared);
            let root = whole.cholesky(control)?;
            assert!(norm_squared(&difference(&whole.times(solved.column(g)), x.column(g))) < 1e-24);
            assert!(norm_squared(&difference(&root.times(x.column(g)), product.column(g))) < 1e-24);
            log += (0..3).map(|j| root[(j, j)].ln()).sum::<f64>();
        }
        assert!(log.abs() < 1e-12);
        Ok(())
    }
}
