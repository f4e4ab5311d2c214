//! Times the linear algebra that is our own beside nalgebra's. Run it with `--release`.

use nalgebra::{DMatrix, DVector};
use quantmc_core::numeric::{Design, Matrix};
use quantmc_core::{Control, Result, Rng};
use std::hint::black_box;
use std::time::Instant;

fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let (began, mut count) = (Instant::now(), 0.0);
    while began.elapsed().as_secs_f64() < 0.2 {
        (0..10).for_each(|_| drop(black_box(work())));
        count += 10.0;
    }
    began.elapsed().as_secs_f64() / count
}

fn main() -> Result<()> {
    let (control, n) = (&Control::default(), 2000);
    println!("nalgebra's time over ours\ncolumns solve QR matrix-vector");
    for p in [10, 50, 200] {
        let x = Matrix::new(n, p, Rng::stream(&[1]).normals(n * p, 1.0));
        let root = x.gram(control)?.cholesky(control)?;
        let [tall, upper] = [&x, &root].map(|ours| DMatrix::from_column_slice(ours.rows(), p, &ours.values));
        let (b, design) = (DVector::repeat(p, 1.0), Design::new(&x.values[n..], n, p - 1));
        let ratios = [
            seconds(|| upper.tr_solve_upper_triangular(&b))
                / seconds(|| root.solve_transposed(black_box(&mut vec![1.0; p]))),
            seconds(|| tall.clone().qr().r()) / seconds(|| design.triangle(x.column(0), |_| 1.0, control)),
            seconds(|| &tall * &b) / seconds(|| x.times(b.as_slice())),
        ];
        println!("{p} {ratios:.2?}");
    }
    Ok(())
}
